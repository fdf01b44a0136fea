import { appendFileSync, chmodSync } from "node:fs";
import { join } from "node:path";
import { git, tempRepository, writeFiles } from "./folders.js";

/** A repository in which a run can commit. */
export function repository(files = { "a.txt": "old\n" }, hooks = {}) {
  const cwd = tempRepository(files);
  appendFileSync(join(cwd, ".git/config"), "[user]\n\tname = Tester\n\temail = tester@example.com\n");
  for (const [name, script] of Object.entries(hooks)) {
    writeFiles(cwd, { [`.git/hooks/${name}`]: `#!/bin/sh\n${script}\n` });
    chmodSync(join(cwd, ".git/hooks", name), 0o755);
  }
  return cwd;
}

export const subjects = (cwd, ...args) =>
  git(cwd, "log", "--format=%s", ...args)
    .trim()
    .split("\n");
