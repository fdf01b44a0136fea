// Jest's flags for reporters would replace the project's own, so the results are taken from its runCLI instead.
const { leaveEnvironment, namePattern, openReport, wantedTests, watchRequires } = require("./report.cjs");

function narrow(argv) {
  const wanted = wantedTests();
  if (!wanted) return undefined;
  const byFile = argv._.length === 0 && !argv.testPathPattern && !argv.testPathPatterns;
  const byName = wanted.names && !argv.testNamePattern;
  if (!byFile && !byName) return undefined;
  return {
    ...argv,
    ...(byFile && { _: wanted.files, runTestsByPath: true, passWithNoTests: true }),
    ...(byName && { testNamePattern: namePattern(wanted.names) }),
  };
}

function addFile(report, { testFilePath: file, testResults, testExecError, failureMessage }) {
  for (const { ancestorTitles, title, status, failureMessages } of testResults) {
    const outcome = status === "passed" || status === "failed" ? status : "skipped";
    report.add({ file, name: [...ancestorTitles, title].join(" > "), outcome, message: failureMessages.join("\n") });
  }
  if (!testExecError) return;
  report.add({ file, outcome: testResults.length > 0 ? "failed" : "unloaded", message: failureMessage });
}

function reporting(runCLI) {
  return async (argv, ...rest) => {
    if (argv.listTests || argv.showConfig || argv.clearCache) return runCLI(argv, ...rest);
    const report = openReport("jest");
    const narrowed = narrow(argv);
    const run = await runCLI(narrowed || argv, ...rest).catch((error) => {
      report.discard();
      throw error;
    });
    for (const file of run.results.testResults) addFile(report, file);
    report.end({ narrowed: Boolean(narrowed) });
    return run;
  };
}

module.exports = () => {
  leaveEnvironment();
  watchRequires((request, core) => {
    if (request !== "@jest/core" || !core.runCLI) return undefined;
    return Object.create(core, { runCLI: { value: reporting(core.runCLI), enumerable: true } });
  });
};
