import { expect, test } from "vitest";
import { readCi } from "../../src/github/ci.js";
import { createClient } from "../../src/github/client.js";
import { TOKEN } from "../support/github-server.mjs";
import { standIn } from "./support.js";

const job = (suite, conclusion, more) => ({ name: "test", suite, conclusion, ...more });
const run = (id, conclusion, more) => ({
  ...{ id, check_suite_id: id, name: "CI", path: "ci.yml", event: "pull_request" },
  ...{ status: conclusion ? "completed" : "queued", conclusion, ...more },
});
const MENDED = [job(1, "failure"), job(2, "success")];
const BOTH = ["test failed", "test passed"];

test.for([
  ["a newer run replaces a failed one", MENDED, [run(1, "failure"), run(2, "success")], ["test passed"]],
  [
    "a newer run replaces one that passed",
    [job(1, "success"), job(2, "failure")],
    [run(1, "success"), run(2, "failure")],
    ["test failed"],
  ],
  ["a newer run with no job yet is waited for", [job(1, "failure")], [run(1, "failure"), run(2, null)], ["CI pending"]],
  ["two workflows both count", MENDED, [run(1, "failure"), run(2, "success", { path: "other.yml" })], BOTH],
  ["two events both count", MENDED, [run(1, "failure"), run(2, "success", { event: "push" })], BOTH],
  [
    "an older run that was started again is the newest",
    [job(2, "failure"), job(1, "success")],
    [
      run(1, "success", { run_started_at: "2026-01-01T02:00:00Z" }),
      run(2, "failure", { run_started_at: "2026-01-01T01:00:00Z" }),
    ],
    ["test passed"],
  ],
  [
    "a run that another event cancelled is replaced",
    [job(1, "cancelled"), job(1, "cancelled", { name: "matrix" }), job(2, "success")],
    [run(1, "cancelled", { event: "push" }), run(2, "success")],
    ["test passed"],
  ],
  [
    "another workflow does not stand in for a cancelled one",
    [job(1, "cancelled"), job(2, "success")],
    [run(1, "cancelled"), run(2, "success", { path: "other.yml" })],
    ["test held", "test passed"],
  ],
  ["an app's newer check replaces its own", MENDED.map((each) => ({ ...each, app: "ci" })), [], ["test passed"]],
  ["two apps both count", MENDED.map((each) => ({ ...each, app: `ci-${each.suite}` })), [], BOTH],
  ["jobs whose workflows are unknown both count", MENDED, [], BOTH],
])("%s", async ([, jobs, runs, expected]) => {
  const { env } = await standIn({ ci: () => jobs, workflowRuns: () => runs });
  const checks = await readCi(createClient({ owner: "owner", repo: "project" }, TOKEN, env), "abc");
  expect(checks.map(({ name, state }) => `${name} ${state}`)).toEqual(expected);
});
