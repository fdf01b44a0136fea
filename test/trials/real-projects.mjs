// Breaks one line of three published libraries, and takes each through checks, a kill, resume, report, undo and commit.
// The model is scripted. Needs npm, pip with pytest, go, and their registries.
//   npm run build && node test/trials/real-projects.mjs
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { startChatServer } from "../support/chat-server.mjs";
import { calling, read, readEvents, shell, spawnCli } from "../support/process.mjs";

const UNPACK = "tar -xzf ../*gz --strip-components=1";
const LIBRARIES = {
  "minimist 1.2.8": {
    fetch: `npm pack minimist@1.2.8 --pack-destination .. && ${UNPACK} && echo node_modules > .gitignore
      npm pkg delete devDependencies scripts.pretest scripts.posttest && npm pkg set scripts.test="tape 'test/**/*.js'"
      npm install --save-dev --ignore-scripts tape@5`,
    path: "index.js",
    right: "if (typeof x === 'number') { return true; }\n\tif ((/^0x[0-9a-f]+$/i).test(x)) { return true; }",
    wrong: "if (typeof x === 'number') { return true; }\n\tif ((/^0x[0-9a-f]+$/i).test(x)) { return false; }",
  },
  "inflection 0.5.1": {
    fetch: `pip download inflection==0.5.1 --no-binary inflection --no-deps --dest .. && ${UNPACK}`,
    path: "inflection/__init__.py",
    right: "return word.replace('_', '-')",
    wrong: "return word.replace('_', '+')",
  },
  "google/uuid 1.6.0": {
    fetch: `go mod download github.com/google/uuid@v1.6.0
      cp -R "$(go env GOMODCACHE)/github.com/google/uuid@v1.6.0/." . && chmod -R u+w .`,
    path: "uuid.go",
    right: "return Version(uuid[6] >> 4)",
    wrong: "return Version(uuid[6] >> 3)",
  },
};

async function tryOn({ fetch, path, right, wrong }, scratch) {
  const [cwd, HOME] = ["project", "home"].map((name) => join(scratch, name));
  for (const folder of [cwd, HOME]) mkdirSync(folder);
  execFileSync("sh", ["-ec", fetch], { cwd, stdio: "pipe" });
  const env = { PATH: process.env.PATH, HOME };
  const git = (...args) => execFileSync("git", args, { cwd, env, encoding: "utf8" }).trim();
  const cli = (...args) => spawnCli(args, { cwd, env }).ended;
  const source = () => readFileSync(join(cwd, path), "utf8");
  const original = source();
  assert.ok(original.includes(right), `${path} lacks the line to break`);
  writeFileSync(join(cwd, path), original.replace(right, wrong));
  git("init", "--quiet");
  git("config", "user.name", "Trial");
  git("config", "user.email", "trial@example.com");
  git("add", "--all");
  git("commit", "--quiet", "--message=Break one line");

  const fix = calling({ name: "edit_file", input: { path, old_text: wrong, new_text: right } });
  const slow = calling(shell("touch sleeping; sleep 600"));
  const server = await startChatServer(["DONE", calling(read(path)), slow, calling(shell("rm sleeping")), fix, "DONE"]);
  try {
    const flags = ["-p", "Fix the tests", "--check", "auto", "--commit", "--sandbox", "required", ...server.flags];
    const first = spawnCli(flags, { cwd, env });
    while (!existsSync(join(cwd, "sleeping")) && first.child.exitCode === null) await sleep(50);
    first.child.kill("SIGKILL");
    assert.equal((await first.ended).code, null, first.seen.stderr);
    const { json, stderr } = await cli("resume", "--output-format", "json");
    assert.deepEqual([json.verified, json.iterations, json.filesChanged], [true, 2, [path]], stderr);
  } finally {
    server.close();
  }
  assert.equal(source(), original);
  assert.deepEqual([git("diff", "--name-only", "HEAD~"), git("status", "--porcelain", "-uno")], [path, ""]);
  const { stdout: report } = await cli("report");
  assert.ok(report.includes(path), report);
  assert.equal((await cli("undo")).code, 0);
  assert.ok(source().includes(wrong));

  const checks = readEvents(cwd).filter(({ type }) => type === "check.finished");
  const [before, after] = [checks[0], checks.at(-1)].map(({ counts }) => `${counts.passed}/${counts.failed}`);
  return { check: checks[0].command, "passed/failed before": before, after };
}

const rows = {};
for (const [name, library] of Object.entries(LIBRARIES)) {
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), "agentloop-real-")));
  try {
    rows[name] = await tryOn(library, scratch);
    rmSync(scratch, { recursive: true });
  } catch (error) {
    console.error(`${name} failed; its folder is ${scratch}.\n${error.message}`);
    process.exitCode = 1;
  }
}
console.table(rows);
