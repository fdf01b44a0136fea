// In a run of the built CLI, a scripted model adds a dependency with each real toolchain, and the check passes. Then the
// user's own tools must pass the test and add another. Needs the toolchains on PATH, and their registries.
//
//   node test/trials/toolchains.mjs [--bwrap FILE]... [--user UID] [--only REGEX] [--cli FILE]
//
// There is a column for each --bwrap. Run by root, --user repeats them as that user, who must be able to run the
// toolchains on PATH. Each cell has a new home folder.
import { spawnSync } from "node:child_process";
import { chmodSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { PROJECTS } from "./toolchains/projects.mjs";

const text = { type: "string" };
const options = { bwrap: { ...text, multiple: true }, user: text, only: text, cli: text };
const { values: flags } = parseArgs({ options });
const CLI = resolve(flags.cli ?? fileURLToPath(new URL("../../dist/cli.cjs", import.meta.url)));
const NEEDED = /^(PATH|LANG|GOPROXY|JAVA_HOME|RUSTUP_HOME|PYENV_ROOT)$|CERT|_CA_|CAINFO|_PROXY$/i;
const machine = Object.fromEntries(Object.entries(process.env).filter(([name]) => NEEDED.test(name)));
const IGNORED = "node_modules .venv target build .gradle __pycache__ .agentloop .yarn .pnp.* *.bak".replaceAll(
  " ",
  "\n",
);
const scratch = realpathSync(mkdtempSync(join(tmpdir(), "toolchains-")));
chmodSync(scratch, 0o755);

function put(folder, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
}

/** The folders to put on PATH for a package from npm. */
function install(name) {
  const prefix = join(scratch, "tools", name.replace(/\W/g, "-"));
  spawnSync("npm", ["install", "--silent", "--prefix", prefix, name], { stdio: "inherit" });
  return [join(prefix, "node_modules/.bin"), join(prefix, "node_modules", name, "bin")];
}

function attempt(project, toolFolders, { uid, bwrap }) {
  const folder = mkdtempSync(join(scratch, "cell-"));
  const [HOME, bin] = [join(folder, "home"), join(folder, "bin")];
  const cwd = join(HOME, "project");
  const replies = [{ calls: [{ name: "run_command", input: { command: project.model, timeout_seconds: 600 } }] }];
  put(cwd, { ...project.files, ".gitignore": IGNORED });
  put(HOME, { ".gitconfig": "[user]\nname = Trial\nemail = trial@example.com\n" });
  put(folder, { "replies.json": JSON.stringify([...replies, { text: "DONE" }]) });
  mkdirSync(bin);
  if (bwrap) symlinkSync(resolve(bwrap), join(bin, "bwrap"));
  spawnSync("chown", ["-R", String(uid), folder]);
  const PATH = [bin, ...toolFolders, machine.PATH].join(":");
  // Java finds the home folder in the list of accounts, and not in HOME.
  const JAVA_TOOL_OPTIONS = `-Duser.home=${HOME}`;
  const env = { RUSTUP_HOME: join(homedir(), ".rustup"), ...machine, HOME, PATH, JAVA_TOOL_OPTIONS };
  const who = uid === process.getuid() ? {} : { uid, gid: uid };
  const sh = (command, ...args) =>
    spawnSync("bash", ["-c", `exec 2>&1; ${command}`, "bash", ...args], { cwd, env, ...who, encoding: "utf8" });
  const agentloop = [
    process.execPath,
    CLI,
    "-p",
    "Add it",
    "--provider",
    "replay",
    "--model",
    `${folder}/replies.json`,
  ];
  const limits = ["--check", project.test, "--sandbox", "required", "--max-iterations", "1"];
  const steps = {
    before: () => sh(`${project.before} && git init -q && git add -A && git commit -qm Start`),
    run: () => {
      const run = sh('"$@" --output-format stream-json 2>&1', ...agentloop, ...limits);
      return { ...run, status: run.status || Number(run.stdout.includes('"isError":true')) };
    },
    "user's test": () => sh(project.test),
    "user's install": () => sh(project.after),
    "stray files": () => sh("! git status --porcelain | grep -i -e store -e cache"),
  };
  try {
    for (const [name, step] of Object.entries(steps)) {
      const { status, stdout } = step();
      if (status === 0) continue;
      const telling = (line) => name !== "run" || /^(?!\{)|"(?:tool|check)\.finished"/.test(line);
      console.error(stdout.split("\n").filter(telling).join("\n").slice(-3000));
      process.exitCode = 1;
      return `FAIL: ${name}`;
    }
    return "pass";
  } finally {
    if (project.end) sh(project.end);
    // Go leaves its modules read-only.
    spawnSync("chmod", ["-R", "u+w", folder]);
    // A daemon may still write as it stops. What it leaves goes with the scratch folder.
    spawnSync("rm", ["-rf", folder]);
  }
}

const uids = [process.getuid(), ...(flags.user ? [Number(flags.user)] : [])];
const columns = uids.flatMap((uid) => (flags.bwrap ?? [undefined]).map((bwrap) => ({ uid, bwrap })));
const versionOf = (bwrap = "bwrap") => String(spawnSync(bwrap, ["--version"]).stdout ?? process.platform).trim();
const row = (cells) => console.log(`| ${cells.join(" | ")} |`);
try {
  row(["Toolchain", ...columns.map(({ uid, bwrap }) => `${versionOf(bwrap)}, uid ${uid}`)]);
  row(Array(columns.length + 1).fill("---"));
  for (const [name, project] of Object.entries(PROJECTS)) {
    if (!new RegExp(flags.only ?? "", "i").test(name)) continue;
    const toolFolders = (project.tools ?? []).flatMap(install);
    row([name, ...columns.map((column) => attempt(project, toolFolders, column))]);
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
