import { spawnSync } from "node:child_process";
import { chmodSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { judgeSandbox } from "../../../src/run/sandbox-faults.js";
import { adviseOnBubblewrap } from "../../../src/workspace/sandbox/advice.js";
import { ABILITIES, tryAbility } from "../../../src/workspace/sandbox/trial.js";
import { cleanEnv, tempFolder } from "../../support/folders.js";
import { play } from "../../support/runs.js";
import { hasBubblewrap, testShell } from "../shell/support.js";

const where = (name) => spawnSync("sh", ["-c", `command -v ${name}`], { encoding: "utf8" }).stdout.trim();

function standIn(script) {
  const folder = tempFolder({ bwrap: `#!/bin/bash\n${script}\n` });
  chmodSync(join(folder, "bwrap"), 0o755);
  return folder;
}

/** The shell, with something done before each command. */
const spoiled = (shell, before) => ({ run: (command, options) => shell.run(`${before}\n${command}`, options) });

describe("the whole trial", () => {
  test("passes, and skips what lacks its tool", async () => {
    const shell = await testShell({ sandbox: "auto" });
    for (const ability of ABILITIES) expect(await tryAbility(shell, ability)).toMatchObject({ status: "ok" });
    const bare = spoiled(shell, "PATH=/no/such/folder");
    const attempts = await Promise.all(ABILITIES.map((ability) => tryAbility(bare, ability)));
    expect(attempts.map(({ status }) => status)).toEqual(["skip", "skip", "ok", "skip"]);
  });

  test.for([
    ["Output", "dd() { head -c 8192; cat >/dev/null; }", "gave 8192 bytes"],
    ["Temp files", "export TMPDIR=/no/such/folder", "mktemp gave no file"],
    ["Terminal", "script() { false; }", "could not give a program a terminal"],
    ["Signals", "trap '' INT", "SIGINT does not reach"],
  ])("%s fails after `%s`", async ([ability, before, words]) => {
    const shell = spoiled(await testShell({ sandbox: "auto" }), before);
    expect(await tryAbility(shell, ability)).toMatchObject({ status: "fail", detail: expect.stringContaining(words) });
  });

  test("is a Mac's at the start of a run", async () => {
    const shell = await testShell({ sandbox: "auto" });
    const platform = Object.getOwnPropertyDescriptor(process, "platform");
    Object.defineProperty(process, "platform", { value: "darwin" });
    onTestFinished(() => void Object.defineProperty(process, "platform", platform));
    const judge = (before) => judgeSandbox({ sandbox: { active: true }, shell: spoiled(shell, before) }, []);
    expect(await judge("trap '' INT")).toEqual([expect.stringMatching(/SIGINT.*--sandbox off/)]);
    await expect(judge("dd() { false; }")).rejects.toThrow(/One write of 256 kB.*--sandbox off/);
  });
});

describe.skipIf(!hasBubblewrap)("a bubblewrap that starts, but (needs bubblewrap)", () => {
  /** The trial's arguments end with bash, -c, the script and its folder. */
  const beforeShell = (args) => `folder=\${!#}; set -- "\${@:1:$#-4}" ${args} "\${@: -4}"`;
  const withFault = (script) => {
    const PATH = `${standIn(`[ "$1" = --args ] || { ${script}; }\nexec ${where("bwrap")} "$@"`)}:${process.env.PATH}`;
    return play(["DONE"], { env: cleanEnv({ PATH }) });
  };

  test.for([
    ["has no terminals", beforeShell("--tmpfs /dev/pts"), "/dev/ptmx cannot be opened"],
    ["cannot be written in", beforeShell('--remount-ro "$folder"'), "No temporary file"],
    ["ignores SIGINT", "trap '' INT", "SIGINT or SIGTERM does not reach"],
  ])("%s stays in force, and the ending says so", async ([, script, words]) => {
    const { result } = await withFault(script);
    expect(result).toMatchObject({ sandbox: { active: true }, detail: expect.stringContaining(words) });
  });

  test("loses large output is refused before any request", async () => {
    const { result, requests } = await withFault(`${where("bwrap")} "$@" | /usr/bin/head -c 8192; exit`);
    expect([result.detail, requests]).toEqual([expect.stringMatching(/128 kB.*--sandbox off/), []]);
  });
});

describe("advice for a bubblewrap that does not start", () => {
  const UID_MAP = "bwrap: setting up uid map: Permission denied";
  const NO_PERMISSION = "bwrap: No permissions to create new namespace, likely because the kernel does not allow it";
  const UBUNTU = { "proc/sys/kernel/apparmor_restrict_unprivileged_userns": "1\n" };

  test.for([
    [
      UID_MAP,
      UBUNTU,
      /AppArmor.*profile bwrap-local "\S+bwrap" flags=\(unconfined\) \{ userns, \}.*apparmor_parser -r/,
    ],
    ["bwrap: loopback: Failed RTM_NEWADDR: Operation not permitted", UBUNTU, /AppArmor keeps/],
    ["bwrap: execvp /bin/bash: No such file or directory", UBUNTU, /To see the whole error/],
    [
      NO_PERMISSION,
      { "proc/sys/kernel/unprivileged_userns_clone": "0\n" },
      /kernel\.unprivileged_userns_clone=1 \| sudo tee/,
    ],
    [
      "bwrap: Creating new namespace failed (ENOSPC)",
      { "proc/sys/user/max_user_namespaces": "0\n" },
      /user\.max_user_namespaces=15000/,
    ],
    [NO_PERMISSION, { ...UBUNTU, ".dockerenv": "" }, /This container.*Its host also.*--sandbox off/],
    [NO_PERMISSION, { "proc/sys/kernel/osrelease": "4.4.0-19041-Microsoft\n" }, /wsl --set-version/],
    [NO_PERMISSION, { "proc/sys/kernel/osrelease": "5.15.167.4-microsoft-standard-WSL2\n" }, /Something here denies/],
    ["bwrap: Unknown option --perms", {}, /Version 0\.4\.1 is too old/, "0.4.1"],
  ])("%s with %j", async ([failure, files, expected, version = "0.9.0"]) => {
    const program = join(standIn(`echo bubblewrap ${version}`), "bwrap");
    const advice = await adviseOnBubblewrap(program, failure, { root: tempFolder(files), isRoot: false });
    expect(advice).toMatch(expected);
    expect(advice).not.toMatch(/\binstall\b/i);
  });

  test.skipIf(process.platform !== "linux")("reaches the user (Linux only)", async () => {
    const folder = standIn(
      '[ "$1" = --version ] && echo bubblewrap 0.4.0 || { echo "bwrap: Unknown option" >&2; exit 1; }',
    );
    const { result } = await play(["DONE"], {
      sandbox: "required",
      env: cleanEnv({ PATH: `${folder}:${process.env.PATH}` }),
    });
    expect(result.detail).toMatch(/is installed, but did not start.*0\.4\.0 is too old/);
  });
});
