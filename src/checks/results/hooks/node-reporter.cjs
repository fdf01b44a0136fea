// A reporter for node:test that prints nothing.
const fs = require("node:fs");
const path = require("node:path");
const { fileURLToPath } = require("node:url");
const { describeError, openReport } = require("./report.cjs");

const MAX_PRINTED = 16000;

function usesNodeTest(file) {
  return fs.existsSync(file) && fs.readFileSync(file, "utf8").includes("node:test");
}

/** Node reports a file as a test when the file reported none, or crashed. */
function wholeFile(file, error, printed, hasTests) {
  if (!error) return usesNodeTest(file) ? undefined : { file, outcome: "passed" };
  const ran = hasTests || (printed.includes("AssertionError") && !usesNodeTest(file));
  return { file, outcome: ran ? "failed" : "unloaded", message: printed || error.message };
}

function outcomeOf(data, error) {
  if (data.skip !== undefined || data.todo !== undefined || data.expectFailure)
    return error && data.todo === undefined ? "failed" : "skipped";
  return error ? "failed" : "passed";
}

async function record(events, narrowed) {
  const report = openReport("node");
  const [printed, filesWithTests] = [new Map(), new Set()];
  const open = [];
  let counted = 0;
  for await (const { type, data } of events) {
    const where = data?.file || "";
    const file = where.startsWith("file:") ? fileURLToPath(where) : where && path.resolve(where);
    // The last event that matters. With --test-force-exit, the stream never ends.
    if (type === "test:plan" && data.nesting === 0 && !data.file)
      process.once("exit", () => report.end({ counted, narrowed }));
    if (type === "test:stderr") printed.set(file, ((printed.get(file) || "") + data.message).slice(-MAX_PRINTED));
    if (type === "test:stdout" || type === "test:stderr") {
      if (/pass|fail/i.test(data.message)) report.add({ echo: data.message });
    } else if (type === "test:start") {
      open.length = data.nesting;
      if (open[data.nesting - 1]) open[data.nesting - 1].isParent = true;
      open.push({ name: data.name, file });
    } else if (type === "test:pass" || type === "test:fail") {
      const { error, type: kind } = data.details;
      const isLeaf = kind !== "suite" && !open[data.nesting]?.isParent;
      if (kind !== "suite" && data.skip === undefined && data.todo === undefined) counted++;
      if (data.nesting === 0 && isLeaf && path.resolve(data.name) === file) {
        const row = wholeFile(file, error, printed.get(file) || "", filesWithTests.has(file));
        if (row) report.add(row);
        if (!error && !narrowed) report.add({ silent: file });
        continue;
      }
      filesWithTests.add(file);
      const outcome = outcomeOf(data, error);
      const failsItself = outcome === "failed" && error.failureType !== "subtestsFailed";
      if (!isLeaf && !failsItself && !(outcome === "skipped" && !open[data.nesting]?.isParent)) continue;
      const name = [...open.slice(0, data.nesting).map((parent) => parent.name), data.name].join(" > ");
      const message = outcome === "failed" ? describeError(error.cause || error) : undefined;
      report.add({ file: open[0]?.file || file, name, outcome, message });
    }
  }
  report.end({ counted, narrowed });
}

// biome-ignore lint/correctness/useYield: Node wants a generator, and this one has nothing to print
module.exports = async function* (events) {
  const [parent, extent] = (process.env.AGENTLOOP_NODE_TEST || "").split(" ");
  // A process that a test forks inherits the flag that names this reporter.
  if (Number(parent) === process.ppid) await record(events, extent === "some");
  else for await (const _ of events);
};
