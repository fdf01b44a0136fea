// Mocha has room for one reporter, which is the project's, so its events are overheard instead.
const path = require("node:path");
const { describeError, leaveEnvironment, namePattern, openReport, wantedTests } = require("./report.cjs");

function describeFailure(error) {
  if (!error?.showDiff) return describeError(error);
  const { inspect } = require("node:util");
  return `${describeError(error)}\nexpected: ${inspect(error.expected)}\nactual: ${inspect(error.actual)}`;
}

function overhear(Runner, report, narrowed) {
  const { emit } = Runner.prototype;
  const rows = new Map();
  let outermost;
  let counted = 0;
  Runner.prototype.emit = function (event, test, error) {
    outermost = outermost || this;
    const outcome = this === outermost && { pass: "passed", fail: "failed", pending: "skipped" }[event];
    if (outcome) {
      const file = test.file || test.parent?.file;
      const message = outcome === "failed" ? describeFailure(error) : undefined;
      // A test that passes and then throws is reported twice.
      rows.set(test, { file, name: test.titlePath().join(" > "), outcome, message });
      if (outcome !== "skipped") counted++;
    } else if (this === outermost && event === "end") {
      for (const row of rows.values()) report.add(row);
      report.end({ counted, narrowed });
    }
    // biome-ignore lint/complexity/noArguments: events differ in how many they have
    return emit.apply(this, arguments);
  };
}

function narrow(mocha) {
  const wanted = wantedTests();
  const files = wanted ? mocha.files.filter((file) => wanted.files.includes(path.resolve(file))) : [];
  // The other files are still loaded, since they may hold hooks for all.
  if (files.length === 0 || !wanted.names || mocha.options.grep) return false;
  mocha.grep(new RegExp(namePattern(wanted.names)));
  return true;
}

/** One file that does not load keeps all the others from running. */
function reportUnloaded(report, mocha, culprit, error) {
  const others = mocha.files.map((file) => path.resolve(file)).filter((file) => file !== culprit);
  report.add({ file: culprit, outcome: "unloaded", message: describeError(error) });
  for (const file of others) report.add({ file, outcome: "unloaded", message: `${culprit} did not load.` });
  report.end();
}

module.exports = (script) => {
  const exported = require(script.replace(/\/(?:bin|lib\/cli)\/[^/]+$/, ""));
  const Mocha = exported.default || exported;
  let started = false;
  for (const method of ["loadFilesAsync", "loadFiles", "run"]) {
    const original = Mocha.prototype[method];
    if (!original) continue;
    Mocha.prototype[method] = function (...args) {
      if (started) return original.apply(this, args);
      // Not before now, since mocha may start itself again with flags for Node.
      started = true;
      leaveEnvironment();
      const report = openReport("mocha");
      overhear(Mocha.Runner, report, narrow(this));
      let loading;
      this.suite.on("pre-require", (_, file) => {
        loading = file ? path.resolve(file) : loading;
      });
      const fail = (error) => {
        if (loading) reportUnloaded(report, this, loading, error);
        throw error;
      };
      try {
        const result = original.apply(this, args);
        return method === "loadFilesAsync" ? result.catch(fail) : result;
      } catch (error) {
        return fail(error);
      }
    };
  }
};
