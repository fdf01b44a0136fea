// Vitest's flag for reporters would replace the project's own, so its main class is handed over as it loads.
const Module = require("node:module");
const { pathToFileURL } = require("node:url");
const { describeError, leaveEnvironment, namePattern, openReport, wantedTests } = require("./report.cjs");

function withHandOver(url, loaded) {
  if (!url.includes("/vitest/dist/") || !/^(?:class Vitest|(?:let|var) Vitest = class)\b/m.test(String(loaded.source)))
    return loaded;
  return { ...loaded, source: `${loaded.source}\nglobalThis[Symbol.for("agentloop.vitest")]?.(Vitest);` };
}

function describeErrors(errors) {
  return errors.map((error) => [describeError(error), error?.diff].filter(Boolean).join("\n")).join("\n");
}

function addTask(report, task, file, names) {
  const { state, errors = [] } = task.result || {};
  const row = { file, name: names.join(" > "), message: describeErrors(errors) };
  if (!task.tasks) {
    const outcome = state === "fail" ? "failed" : state === "pass" && !task.fails ? "passed" : "skipped";
    report.add({ ...row, outcome });
    return state === "pass" || state === "fail" ? 1 : 0;
  }
  if (state === "fail" && errors.length > 0) {
    report.add({ ...row, outcome: task.filepath && task.tasks.length === 0 ? "unloaded" : "failed" });
  }
  return task.tasks.reduce((sum, child) => sum + addTask(report, child, file, [...names, child.name]), 0);
}

function finish(report, { state }, narrowed) {
  // Files end in any order, and one file may be in several projects.
  const label = (file) => `${file.filepath} ${file.projectName}`;
  const files = state.getFiles().sort((a, b) => (label(a) < label(b) ? -1 : 1));
  const counted = files.reduce((sum, file) => sum + addTask(report, file, file.filepath, []), 0);
  report.end({ counted, narrowed });
}

function hook({ prototype }) {
  const { start, report: announce } = prototype;
  let report;
  let isStarted = false;
  let narrowed = false;
  prototype.start = function (filters, ...rest) {
    isStarted = true;
    const wanted = wantedTests();
    const byName = wanted?.names && !this.config.testNamePattern;
    const byFile = wanted && !filters?.length;
    narrowed = Boolean(byName || byFile);
    if (byName) {
      const pattern = new RegExp(namePattern(wanted.names));
      for (const { config } of [this, ...(this.projects || [])]) config.testNamePattern = pattern;
    }
    if (byFile) this.config.passWithNoTests = true;
    return start.call(this, byFile ? wanted.files : filters, ...rest);
  };
  prototype.report = function (event, ...rest) {
    // Not at the start, since old versions exit without a word when they find no test.
    if (isStarted && !report && event !== "onInit") report = openReport("vitest");
    if (report && (event === "onFinished" || event === "onTestRunEnd")) finish(report, this, narrowed);
    return announce.call(this, event, ...rest);
  };
}

module.exports = () => {
  leaveEnvironment();
  globalThis[Symbol.for("agentloop.vitest")] = hook;
  if (Module.registerHooks && Number.parseInt(process.versions.node, 10) >= 26) {
    Module.registerHooks({ load: (url, context, next) => withHandOver(url, next(url, context)) });
  } else if (Module.register) {
    const loader = `${withHandOver}; export const load = async (url, context, next) => withHandOver(url, await next(url, context));`;
    Module.register(`data:text/javascript,${encodeURIComponent(loader)}`, pathToFileURL(__filename));
  }
};
