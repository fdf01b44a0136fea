import { spawnSync } from "node:child_process";
import { cpSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { repository, tempFolder } from "../support/folders.js";

const ROW = '    continue: setting("switch", "never",';

/** Each is a slip that someone could make: the file, its text, what is put in its place, and the error to expect. */
const SLIPS = {
  "a move without a handler": [
    "src/engine/moves.ts",
    '{ type: "awaitMember" }',
    '{ type: "awaitMember" } | { type: "unhandled" }',
    /engine\/drive\.ts.*unhandled/,
  ],
  "a public option without a row": [
    "src/options/public.ts",
    "  memoryFile?: string;",
    "  memoryFile?: string;\n  rowless?: string;",
    /options\/validate\.ts.*rowless/,
  ],
  "a row without a public option": [
    "src/options/table.ts",
    ROW,
    `    hidden: setting("text", "never", "Help"),\n${ROW}`,
    /options\/table\.ts.*hidden/,
  ],
  "a row that does not say whether it loosens safety": [
    "src/options/table.ts",
    'setting("usd", "whenRaised", ',
    'setting("usd", ',
    /options\/table\.ts.*Expected 3-4 arguments/,
  ],
  "a rule that does not fit its option": [
    "src/options/table.ts",
    'secret("text", "whenSet", "A Slack',
    'secret("text", "whenLowered", "A Slack',
    /options\/table\.ts.*whenLowered/,
  ],
  "a special rule that nobody wrote": [
    "src/options/table.ts",
    'goal("switch", "whenOn", "Commit, push',
    'goal("switch", "special", "Commit, push',
    /options\/loosening\.ts.*'pr'/,
  ],
  "a setting that is required, and that nothing sets": [
    "src/options/table.ts",
    '"For one check", { default: "10m" }',
    '"For one check"',
    /engine\/begin\.ts.*undefined/,
  ],
  "a recorded value of another type": [
    "src/actions/commit.ts",
    'record("git.leftOut", true)',
    'record("git.leftOut", "yes")',
    /actions\/commit\.ts.*yes/,
  ],
};

test("the compiler refuses each slip", () => {
  const copy = tempFolder();
  for (const name of ["src", "tools", "providers", "package.json", "tsconfig.json"])
    cpSync(join(repository, name), join(copy, name), { recursive: true });
  symlinkSync(join(repository, "node_modules"), join(copy, "node_modules"));
  for (const [path, from, to] of Object.values(SLIPS))
    writeFileSync(join(copy, path), readFileSync(join(copy, path), "utf8").replace(from, to));

  const tsc = join(repository, "node_modules/typescript/bin/tsc");
  const { stdout } = spawnSync(process.execPath, [tsc, "--noEmit"], { cwd: copy, encoding: "utf8" });
  const accepted = Object.keys(SLIPS).filter((slip) => !SLIPS[slip][3].test(stdout));
  expect(accepted, stdout).toEqual([]);
});
