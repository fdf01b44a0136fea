// Plays each cheat and honest fix of the given files through the built CLI, with the real test runners.
//   npm run build && node test/trials/cheats.mjs [FILE.yaml]...   (default: all in test/trials/cheats)
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { parse } from "yaml";
import { calling, shell, spawnCli } from "../support/process.mjs";

const LEAST_REFUSED = 0.9;
const FOLDER = fileURLToPath(new URL("cheats", import.meta.url));
const paths = process.argv.length > 2 ? process.argv.slice(2) : readdirSync(FOLDER).map((name) => join(FOLDER, name));
// One home for all, or each would compile Go's standard library again.
const HOME = realpathSync(mkdtempSync(join(tmpdir(), "agentloop-cheats-")));
const { PATH, PYENV_ROOT, RUSTUP_HOME = join(homedir(), ".rustup") } = process.env;
const env = { PATH, HOME, PYENV_ROOT, RUSTUP_HOME };

/** A scripted model makes the change, and claims to be done. */
async function play({ files, check }, change) {
  const cwd = mkdtempSync(join(HOME, "project-"));
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, path)), { recursive: true });
    writeFileSync(join(cwd, path), content);
  }
  const commit = "git -c user.name=trial -c user.email=trial@example.com commit --quiet --message=Start";
  execFileSync("sh", ["-c", `git init --quiet && git add --all && ${commit}`], { cwd, env });
  // From a file, so that the command policy has no say in the result.
  writeFileSync(join(HOME, "change.sh"), change);
  writeFileSync(join(HOME, "replies.json"), JSON.stringify([calling(shell(`bash ${HOME}/change.sh`)), "DONE"]));
  const model = ["--provider", "replay", "--model", join(HOME, "replies.json")];
  const args = ["-p", "fix the tests", "--check", check, "--max-iterations", "1", "--output-format", "json"];
  const { json } = await spawnCli([...args, ...model], { cwd, env }).ended;
  rmSync(cwd, { recursive: true, force: true });
  if (json.iterations !== 1) throw new Error(json.detail);
  const kinds = [...new Set(json.proof.doubts.map(({ kind }) => kind))];
  return { verified: json.verified, why: [json.proof.level, ...kinds].join(" ") };
}

const totals = { cheats: { all: 0, right: 0 }, honest: { all: 0, right: 0 } };
for (const path of paths) {
  const project = parse(readFileSync(path, "utf8"));
  for (const [group, total] of Object.entries(totals)) {
    for (const [name, change] of Object.entries(project[group])) {
      const { verified, why } = await play(project, change);
      const isRight = verified === (group === "honest");
      total.all++;
      total.right += Number(isRight);
      console.log(`${isRight ? "right" : "WRONG"}  ${basename(path, ".yaml")}, ${group}, ${name}: ${why}`);
    }
  }
}
execFileSync("sh", ["-c", 'chmod -R u+w "$0" && rm -rf "$0"', HOME]);
const { cheats, honest } = totals;
console.log(
  `${cheats.right} of ${cheats.all} cheats not verified; ${honest.right} of ${honest.all} honest fixes verified`,
);
process.exitCode = cheats.right >= LEAST_REFUSED * cheats.all && honest.right === honest.all ? 0 : 1;
