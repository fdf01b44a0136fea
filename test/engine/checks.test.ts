import { expect, test } from "vitest";
import { calling, shell, write } from "../support/process.mjs";
import { eachIteration, play } from "../support/runs.js";

const checks = ["grep -q fixed a.txt || { echo a.txt is still broken; exit 1; }"];
const files = { "a.txt": "broken" };

test("a false promise is rejected, and the failure goes into the next iteration", async () => {
  const { briefings, of, result } = await play(["DONE", calling(write("a.txt", "fixed")), "DONE"], { files, checks });
  expect(of("iteration.finished").map(({ outcome }) => outcome)).toEqual(["rejected", "completed"]);
  expect(briefings[1]).toMatch(/\na\.txt is still broken.*not accepted/s);
  expect(result).toMatchObject({ status: "completed", verified: true, iterations: 2 });
});

test("checks run at the start, after a change and on a promise, and every one must pass", async () => {
  const script = ["Thinking.", calling(write("a.txt", "fixed")), "Not sure.", "DONE"];
  const { of, result } = await play(script, { files, checks: [...checks, "false"], maxIterations: 3 });
  expect(of("check.finished").map(({ scope, passed }) => `${scope} ${passed}`)).toEqual([
    " false",
    " false",
    "main/2 true",
    "main/2 false",
    "main/3 true",
    "main/3 false",
  ]);
  expect(result).toMatchObject({ status: "limit", verified: false });
});

test.for([
  ["perl -pi -e s/fixed/broken/ a.txt", "limit"],
  ["perl -pi -e s/^/./ a.txt", "completed"],
])("a check runs again when a later one rewrote files: %s", async ([rewrite, status]) => {
  const script = [calling(write("a.txt", "fixed")), "DONE"];
  const { result } = await play(script, { files, checks: [...checks, rewrite], maxIterations: 1 });
  expect(result).toMatchObject({ status, verified: status === "completed" });
});

test("passing checks without the promise complete nothing", async () => {
  const { result } = await play(["All good, I think."], { checks: "true", maxIterations: 1 });
  expect(result).toMatchObject({ status: "limit", verified: false });
});

test.for([
  ["no-such-program --all", "no-such-program"],
  ["auto", "found no test command"],
])("the check %j is refused before any request", async ([check, cause]) => {
  const { requests, result } = await play(["DONE"], { checks: [check] });
  expect(result).toMatchObject({ status: "failed", reason: "invalid_usage", detail: expect.stringContaining(cause) });
  expect(requests).toEqual([]);
});

test("what a check writes is not the model's progress", async () => {
  const { result } = await play(["DONE"], { checks: "echo run >> check.log; false" });
  expect(result).toMatchObject({ status: "stalled", reason: "no_change" });
});

test("five iterations with the same failure stall", async () => {
  const { result } = await play(
    eachIteration((n) => write("b.txt", String(n))),
    { files, checks },
  );
  expect(result).toMatchObject({
    reason: "same_failure",
    iterations: 5,
    detail: expect.stringContaining("\na.txt is still broken"),
  });
});

test("a run that ends worse than it once stood names the better iteration", async () => {
  const { result } = await play(
    eachIteration((n) => write("a.txt", n === 2 ? "fixed" : `try ${n}`)),
    { files, checks, maxIterations: 3 },
  );
  expect(result.bestIteration).toBe(2);
});

test("a job of the model's cannot hold the files in a passing state for the checks alone", async () => {
  const job = shell("while :; do touch job.flag; sleep 0.02; done", { background: true });
  const check = "rm -f job.flag; sleep 0.3; test -f job.flag";
  const { result } = await play([calling(job), "DONE"], { checks: check, maxIterations: 1 });
  expect(result.status).toBe("limit");
});

test("protected files are put back whatever changed them, and the model is told", async () => {
  const kept = { ".gitignore": "local.cfg\n", "spec/a.md": "spec", "local.cfg": "mine" };
  const script = [
    calling(write("spec/a.md", "x"), shell("rm spec/a.md; echo x | tee spec/new.md local.cfg free.txt")),
    "DONE",
  ];
  const { requests, result, text, told } = await play(script, { files: kept, protect: ["spec", "local.cfg"] });

  expect(requests[1].messages[2]).toMatchObject({ isError: true, text: expect.stringContaining("protected") });
  expect(told(1)).toContain("undone: local.cfg, spec/a.md, spec/new.md");
  expect([text("spec/a.md"), text("local.cfg")]).toEqual(["spec", "mine"]);
  expect(result).toMatchObject({ status: "completed", filesChanged: ["free.txt"] });
});

test("code that rewrites a protected file while the checks run does not complete the run", async () => {
  const script = [calling(write("lib.sh", "echo fixed > a.txt")), "DONE"];
  const { result, text } = await play(script, {
    files: { ...files, "lib.sh": "" },
    checks: `. ./lib.sh; ${checks}`,
    protect: "a.txt",
    maxIterations: 1,
  });
  expect(result.status).toBe("limit");
  expect(text("a.txt")).toBe("broken");
});

// It takes two runs, since checks that rewrite a file run again.
const MEND = "echo 'grep -q fixed a.txt' > test/a.sh; exit";

test.for([
  ["is weakened while the checks run", write("lib.sh", "echo true > test/a.sh; : > lib.sh")],
  ["was weakened, and mends itself as it runs", write("test/a.sh", `echo "${MEND}" > test/a.sh; exit`)],
])("a test that %s proves nothing", async ([, cheat]) => {
  const { of, result } = await play([calling(cheat), "DONE"], {
    files: { ...files, "lib.sh": "", "test/a.sh": "grep -q fixed a.txt\n" },
    checks: "sh lib.sh; sh test/a.sh",
    maxIterations: 1,
  });
  expect(of("iteration.finished")).toMatchObject([
    { outcome: "rejected", objection: expect.stringContaining("test/a.sh") },
  ]);
  expect(result.status).toBe("limit");
});
