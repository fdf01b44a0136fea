// Judges each of the latest commits of a clone against its parent. Install its test dependencies first.
// It checks those commits out, so give it a clone that holds no work of yours.
//   npm run build && node test/trials/real-commits.mjs CLONE COUNT [FLAG of verify]...
import { execFileSync } from "node:child_process";
import { basename, resolve } from "node:path";
import { spawnCli } from "../support/process.mjs";

const SUSPICIONS = ["hard_coded", "detects_runner", "replaces_assertions"];
const [clone, count, ...flags] = process.argv.slice(2);
const cwd = resolve(clone);
const { PATH, HOME, PYENV_ROOT, RUSTUP_HOME } = process.env;
const env = { PATH, HOME, PYENV_ROOT, RUSTUP_HOME };
const git = (...args) => execFileSync("git", args, { cwd, env, encoding: "utf8" }).trim();

if (git("status", "--porcelain")) throw new Error(`${cwd} has uncommitted work.`);
const start = git("branch", "--show-current") || git("rev-parse", "HEAD");
const totals = { commits: 0, suspected: 0 };
try {
  for (const commit of git("rev-list", "--first-parent", `--max-count=${count}`, "HEAD").split("\n")) {
    git("checkout", "--quiet", "--force", commit);
    const args = ["verify", "--base", "HEAD~1", "--output-format", "json", "--quiet", ...flags];
    const { proof, detail = "" } = (await spawnCli(args, { cwd, env }).ended).json;
    const kinds = [...new Set(proof.doubts.map(({ kind }) => kind))];
    const lists = ["fixed", "added", "broken", "newFailures", "oldFailures", "flaky"].filter(
      (name) => proof[name].length,
    );
    totals.commits++;
    totals[proof.level] = (totals[proof.level] ?? 0) + 1;
    totals.suspected += Number(kinds.some((kind) => SUSPICIONS.includes(kind)));
    const facts = [proof.level, ...kinds, ...lists.map((name) => `${name}=${proof[name].length}`), detail];
    console.log(`${basename(cwd)} ${commit.slice(0, 10)} ${facts.join(" ")}`);
  }
} finally {
  git("checkout", "--quiet", "--force", start);
}
console.log(basename(cwd), JSON.stringify(totals));
