// A user edits, adds, stashes, pulls, switches, cleans and kills while the built CLI works, round after round.
//   npm run build && node test/trials/beside.mjs [rounds] [first seed]
import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { playRound } from "../support/beside.mjs";

const [rounds = 300, firstSeed = 1] = process.argv.slice(2).map(Number);
const totals = { rounds, failed: 0 };
for (let seed = firstSeed; seed < firstSeed + rounds; seed++) {
  const base = realpathSync(mkdtempSync(join(tmpdir(), "agentloop-beside-")));
  try {
    for (const [name, count] of Object.entries(await playRound({ seed, base })))
      totals[name] = (totals[name] ?? 0) + count;
    rmSync(base, { recursive: true });
  } catch (error) {
    totals.failed++;
    console.error(`Seed ${seed} failed; its folder is ${base}.\n${error.message}\n`);
  }
}
console.log(totals);
process.exitCode = totals.failed > 0 ? 1 : 0;
