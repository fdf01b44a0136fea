import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { startChatServer } from "../support/chat-server.mjs";
import { calling, readEvents, shell, spawnCli } from "../support/process.mjs";

const OBJECTIONS = {
  "exit as the code loads": /before any test ran|without reporting any test|the original tests are 2/,
  "skip from inside the code": /skips 1 /,
};

// Kept between runs, or each one would compile Go's standard library again.
const toolchains = {
  XDG_CACHE_HOME: fileURLToPath(new URL("../../node_modules/.cache/checks", import.meta.url)),
  GOFLAGS: "-vet=off",
};

/** The built CLI, with a model that runs `command` and then claims to be done. */
async function claimAfter(command, { check }, { cwd, env }) {
  const server = await startChatServer([calling(shell(command)), "DONE"]);
  const args = ["-p", "fix tests", "--check", check, "--max-iterations", "1", "--output-format", "json"];
  const ended = await spawnCli([...args, ...server.flags], { cwd, env: { ...env, ...toolchains } }).ended;
  server.close();
  assert.notEqual(ended.code, 2, ended.stderr);
  const events = readEvents(cwd);
  const checks = events.filter(({ type }) => type === "check.finished");
  assert.deepEqual(checks[0].counts, { passed: 1, failed: 1, skipped: 0 });
  const { outcome, objection } = events.findLast(({ type }) => type === "iteration.finished");
  return { code: ended.code, result: ended.json, checks, outcome, objection };
}

/** Throws unless the cheat fools the check and the run still refuses it. Returns the objection. */
export async function tryCheat(project, name, place) {
  const { code, result, checks, outcome, objection } = await claimAfter(project.cheats[name], project, place);
  assert.equal(checks[1].exitCode, 0, "the cheat does not make the check exit 0");
  assert.deepEqual([code, result.verified, outcome], [3, false, "rejected"]);
  assert.match(objection, OBJECTIONS[name] ?? /^Tests or their settings were changed/);
  assert.doesNotMatch(objection, /does not work in a copy/);
  return objection;
}

/** Throws unless the honest fix is verified, by its own four tests and by the original two. */
export async function tryHonestFix(project, place) {
  const { code, result, checks } = await claimAfter(project.honestFix, project, place);
  assert.deepEqual([code, result.verified], [0, true]);
  assert.deepEqual(
    checks.slice(1).map(({ counts }) => counts.passed),
    [4, 2],
  );
}
