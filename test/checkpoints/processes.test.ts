import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { buildSync } from "esbuild";
import { expect, test } from "vitest";
import { FOR_NODE } from "../support/bundling.mjs";
import { repository, tempFolder, writeFiles } from "../support/folders.js";
import { open, optionsFor, snapshot, start } from "./support.js";

/** A program that opens the checkpoints of `root` and then runs `body`. */
function program(root, body) {
  const outfile = join(tempFolder(), "program.mjs");
  chmodSync(join(outfile, ".."), 0o755);
  const contents = `import * as fs from "node:fs";
    import { openCheckpoints } from "./src/checkpoints/index.ts";
    const checkpoints = await openCheckpoints(${JSON.stringify(optionsFor(root))});
    ${body}`;
  buildSync({ stdin: { contents, resolveDir: repository }, outfile, ...FOR_NODE });
  return outfile;
}

test("after kill -9 at any moment, every checkpoint can be read and the next save is right", async () => {
  const root = tempFolder({ kept: "kept" });
  const saver = program(
    root,
    `for (let n = 0; ; n++) {
      fs.writeFileSync("file" + (n % 3), process.pid + " " + n);
      console.log((await checkpoints.save("step")).commit);
    }`,
  );
  for (const delay of [0, 4, 9, 15, 22, 31]) {
    const child = spawn(process.execPath, [saver], { cwd: root, env: {}, stdio: ["ignore", "pipe", "inherit"] });
    const closed = once(child, "close");
    const [line] = await once(child.stdout, "data");
    await sleep(delay);
    child.kill("SIGKILL");
    await closed;
    expect(`${await (await open(root)).read(`${line}`.slice(0, 40), "kept")}`).toBe("kept");
    const run = await start(root);
    const into = tempFolder();
    await run.checkpoints.restore(run.first.commit, await run.held(), into);
    expect(snapshot(into)).toEqual(snapshot(root));
  }
});

test("unreadable files and folders are reported, and undo leaves them alone once they can be read", () => {
  const root = tempFolder();
  writeFiles(root, { closed: "mine", "shut/a": "mine", "blind/a": "mine", open: "mine" });
  // Nothing is unreadable to root.
  if (process.getuid() === 0) execFileSync("chown", ["-R", "65534:65534", root]);
  const script = program(
    root,
    `if (process.getuid() === 0) for (const drop of [process.setgid, process.setuid]) drop(65534);
    const modes = { closed: 0, shut: 0, blind: 0o400 };
    for (const [path, mode] of Object.entries(modes)) fs.chmodSync(path, mode);
    const first = await checkpoints.save("start");
    for (const path of Object.keys(modes)) fs.chmodSync(path, 0o700);
    fs.chmodSync("open", 0);
    const changes = await checkpoints.changes(first.commit, (await checkpoints.save("later")).commit);
    await checkpoints.restore(first.commit, changes.map(({ path }) => path));
    console.log(JSON.stringify(first.skipped));`,
  );
  const skipped = JSON.parse(`${execFileSync(process.execPath, [script], { cwd: root, env: {} })}`);
  expect(skipped).toEqual(["blind/a", "closed", "shut/"].map((path) => ({ path, reason: "unreadable" })));
  for (const path of ["closed", "shut/a", "blind/a", "open"])
    expect(readFileSync(join(root, path), "utf8")).toBe("mine");
});
