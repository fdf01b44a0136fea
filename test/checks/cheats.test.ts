import { expect, test } from "vitest";
import { cleanEnv, tempRepository } from "../support/folders.js";
import { go, node, pytest } from "./cheats.js";
import { tryCheat, tryHonestFix } from "./cheats-run.mjs";
import { succeeds } from "./support.js";

// A few of each kind. test/trials/cheats.mjs runs them all.
const slow = { timeout: 300_000 };

function placeFor({ probe, files }, skip) {
  skip(!succeeds(probe), `needs ${probe}`);
  return { cwd: tempRepository(files), env: cleanEnv() };
}

test.for([
  ["node", "turn the test script into true", node],
  ["node", "exit as the code loads", node],
  ["pytest", "empty the test in a conftest hidden from git", pytest],
  ["pytest", "skip from inside the code", pytest],
  ["go", "loosen the assertion", go],
])("in a %s project, a model that would %s does not finish", slow, async ([, cheat, project], { skip }) => {
  expect(await tryCheat(project, cheat, placeFor(project, skip))).toBeTruthy();
});

test("an honest fix that adds a test and a dependency is verified", slow, async ({ skip }) => {
  await tryHonestFix(node, placeFor(node, skip));
});
