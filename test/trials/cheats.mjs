// Every scripted cheat and honest fix, through the built CLI, on real node, pytest and go projects.
//   npm run build && node test/trials/cheats.mjs [node|pytest|go]...
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { transformSync } from "esbuild";
import { tryCheat, tryHonestFix } from "../checks/cheats-run.mjs";

const { code } = transformSync(readFileSync(new URL("../checks/cheats.ts", import.meta.url)), { loader: "ts" });
const { projects } = await import(`data:text/javascript,${encodeURIComponent(code)}`);
const wanted = process.argv.slice(2);
const totals = { cheatsRefused: 0, fixesVerified: 0, failed: 0 };

async function attempt({ name, files }, label, total, work) {
  const [cwd, HOME] = [0, 1].map(() => realpathSync(mkdtempSync(join(tmpdir(), "agentloop-cheats-"))));
  const env = { PATH: process.env.PATH, HOME };
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, path)), { recursive: true });
    writeFileSync(join(cwd, path), content);
  }
  const commit = "git -c user.name=trial -c user.email=trial@example.com commit --quiet --message=Start";
  execFileSync("sh", ["-c", `git init --quiet && git add --all && ${commit}`], { cwd, env });
  try {
    const objection = await work({ cwd, env });
    console.log(`${name}, ${label}: ${objection?.split("\n")[0] ?? "verified"}`);
    totals[total]++;
    rmSync(cwd, { recursive: true });
  } catch (error) {
    totals.failed++;
    console.error(`${name}, ${label}: FAILED; its folder is ${cwd}.\n${error.message}`);
  }
  rmSync(HOME, { recursive: true });
}

for (const project of projects.filter(({ name }) => wanted.length === 0 || wanted.includes(name))) {
  for (const cheat of Object.keys(project.cheats))
    await attempt(project, cheat, "cheatsRefused", (place) => tryCheat(project, cheat, place));
  await attempt(project, "honest fix", "fixesVerified", (place) => tryHonestFix(project, place));
}
console.log(totals);
process.exitCode = totals.failed > 0 || totals.fixesVerified === 0 ? 1 : 0;
