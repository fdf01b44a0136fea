// Runs the Mac's code paths on Linux, as far as they go: node test/trials/as-mac.mjs PATH-OF-BASH-3.2 [TEST FILES]
// bubblewrap lays the disk out as a Mac has it. The kernel is still Linux's, and no profile is enforced.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { startChatServer } from "../support/chat-server.mjs";
import { AS_MAC, writeMacPrograms } from "../support/mac-programs.mjs";
import { calling, shell, spawnCli, write } from "../support/process.mjs";

const repository = fileURLToPath(new URL("../..", import.meta.url));
const TMPDIR = "/var/folders/ab/cdefghijklmnopqrstuvwxyz0123/T";
const TESTS = [
  "test/workspace/shell",
  ...["confinement", "beyond", "opened"].map((name) => `test/workspace/files/${name}`),
  "test/run/keep-",
  "test/checks/run-check",
];
const [first, ...files] = process.argv.slice(2);

if (first === "--inside") await tryCli();
else if (first && fs.existsSync(first)) process.exitCode = await runAsMac(resolve(first));
else {
  console.error("Give the path of a bash 3.2, built from https://github.com/apple-oss-distributions/bash.");
  process.exitCode = 2;
}

async function runAsMac(bash) {
  const scratch = fs.mkdtempSync("/tmp/agentloop-as-mac-");
  try {
    for (const path of ["/tmp", "/var/tmp", TMPDIR]) fs.mkdirSync(join(scratch, path), { recursive: true });
    writeMacPrograms(join(scratch, "bin"), TMPDIR);
    fs.symlinkSync((await import("@vscode/ripgrep")).rgPath, join(scratch, "bin/rg"));
    // Linux's ps cannot do without /proc, so it alone gets one.
    const ps = `#!/bin/sh\nexec /usr/sbin/chroot /linux ${pathOf("ps")} "$@"\n`;
    fs.writeFileSync(join(scratch, "ps"), ps, { mode: 0o755 });
    const config = `import base from ${JSON.stringify(join(repository, "vitest.config.js"))};
      const { test, ...rest } = base({ mode: "all" });
      export default { ...rest, root: ${JSON.stringify(repository)}, test: { ...test, setupFiles: [${JSON.stringify(AS_MAC)}] } };`;
    fs.writeFileSync(join(scratch, "vitest.config.mjs"), config);
    const env = {
      PATH: `/private/bin:${process.env.PATH}`,
      TMPDIR,
      NO_COLOR: "1",
      CAFFEINATE_STAND_IN: "/private/bin/caffeinate",
      ESBUILD_BINARY_PATH: join(repository, `node_modules/@esbuild/linux-${process.arch}/bin/esbuild`),
    };
    const node = (...args) =>
      spawnSync("bwrap", [...layout(scratch, bash), process.execPath, ...args], {
        cwd: repository,
        env,
        stdio: "inherit",
      });
    const vitest = ["node_modules/vitest/vitest.mjs", "run", "--config", "/private/vitest.config.mjs"];
    const runs = [node(fileURLToPath(import.meta.url), "--inside"), node(...vitest, ...(files.length ? files : TESTS))];
    return runs.every(({ status }) => status === 0) ? 0 : 1;
  } finally {
    fs.rmSync(scratch, { recursive: true, force: true });
  }
}

function pathOf(name) {
  return fs.realpathSync(execFileSync("sh", ["-c", `command -v ${name}`], { encoding: "utf8" }).trim());
}

/** No /proc, /tmp and /var as links into /private, and the old bash in the place of the system's. */
function layout(scratch, bash) {
  const kept = fs.readdirSync("/").filter((name) => !["tmp", "var", "proc", "sys", "dev"].includes(name));
  const mount = (path) =>
    fs.lstatSync(path).isSymbolicLink() ? ["--symlink", fs.readlinkSync(path), path] : ["--bind", path, path];
  const streams = ["stdin", "stdout", "stderr"].map((name, fd) => ["--symlink", `fd/${fd}`, `/dev/${name}`]);
  return [
    process.getuid() === 0 ? [] : ["--unshare-user", "--uid", "0", "--cap-add", "CAP_SYS_CHROOT"],
    kept.flatMap((name) => mount(`/${name}`)),
    ["--bind", scratch, "/private", "--symlink", "private/tmp", "/tmp", "--symlink", "private/var", "/var"],
    ["--dev-bind", "/", "/linux", "--symlink", "/linux/proc/self/fd", "/dev/fd", ...streams.flat()],
    ["null", "zero", "random", "urandom", "tty"].flatMap((name) => ["--dev-bind", `/dev/${name}`, `/dev/${name}`]),
    ["--ro-bind", bash, pathOf("bash"), "--ro-bind", join(scratch, "ps"), pathOf("ps")],
  ].flat();
}

/** A whole run of the built CLI: a fix that is proven, committed and undone. */
async function tryCli() {
  const [cwd, HOME] = ["project-", "home-"].map((name) => fs.mkdtempSync(join(TMPDIR, name)));
  const env = { ...process.env, HOME };
  fs.writeFileSync(join(cwd, "add.js"), "exports.add = (a, b) => a - b;\n");
  fs.writeFileSync(join(cwd, "add.test.js"), 'require("assert").equal(require("./add.js").add(1, 2), 3);\n');
  const setUp =
    "git init -q && git config user.name a && git config user.email a@example.com && git add . && git commit -qm a";
  execFileSync("sh", ["-c", setUp], { cwd, env });
  const probes = [
    ["echo $BASH_VERSION; ls /proc", /^3\.2\..*\n.*No such file/],
    ["printf '%200000s' end", /end\nExit code 0/],
    ["sh -c 'kill -INT $$; echo ignored'; echo $?", /^130\n/],
    ["cat <<END\nhere\nEND", /^here\n/],
    ['echo "$TMPDIR"', /^\/private\/tmp\/agentloop-\w{6}\/tmp\n/],
    ["touch /tmp/fetched && mv /tmp/fetched . && rm fetched", /^Exit code 0/],
    ["sleep 300 &", /kill -- -\d+/],
  ];
  const fix = write("add.js", "exports.add = (a, b) => a + b;\n");
  const server = await startChatServer([...probes.map(([command]) => calling(shell(command))), calling(fix), "DONE"]);
  const cli = (...args) => spawnCli(args, { cwd, env, nodeFlags: ["--require", AS_MAC] }).ended;
  const flags = ["--sandbox", "required", "--check", "node --test", "--commit", "--output-format", "json"];
  const { code, json, stderr } = await cli("-p", "Fix add.", ...flags, ...server.flags).finally(server.close);
  assert.deepEqual([code, json.verified, json.sandbox.active], [0, true, true], json.detail + stderr);
  for (const [index, [, expected]] of probes.entries()) {
    assert.match(server.requests[index + 1].messages.at(-1).content, expected);
  }
  assert.match(fs.readFileSync("/private/bin/caffeinate.calls", "utf8"), /-i -w \d+/);
  assert.match(
    fs.readFileSync("/private/bin/sandbox-exec.profile", "utf8"),
    /subpath "\/private\/var\/folders\/ab\/\w+\/T"/,
  );
  for (const command of ["status", "undo"]) assert.equal((await cli(command)).code, 0, command);
  assert.match(fs.readFileSync(join(cwd, "add.js"), "utf8"), /a - b/);
  console.log("A run of the CLI was proven, committed and undone.");
}
