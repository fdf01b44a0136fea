// Runs first in every Node process of a check, and hooks the process only if it is a test runner.
const fs = require("node:fs");

const HOOKS = [
  [/\/(?:jest|jest-cli)\/bin\/jest(?:\.js)?$|\/(?:react-scripts|craco)\/.*\/test\.js$/, "./jest.cjs"],
  [/\/mocha\/(?:bin\/_?mocha|lib\/cli\/cli)(?:\.c?js)?$/, "./mocha.cjs"],
  [/\/vitest\/(?:vitest\.mjs|dist\/cli\.m?js)$/, "./vitest.cjs"],
];
const OTHER_RUNNER = /\/node_modules\/(?:ava|tape|tap|uvu|jasmine|qunit|playwright|@playwright\/test)\//;
const RUNS_SCRIPTS = /\/(?:npm-cli|pnpm|yarn[\w.-]*|cross-env(?:-shell)?)(?:\.[cm]?js)?$/;
const OLD_NYC_SHIM = /\/\.node-spawn-wrap-[^/]+\/node$/;
const IMPORTS_NODE_TEST = /^(?:import|const|let|var|\})[^\n"']*["']node:test["']/m;
const MAX_TEST_FILE = 500000;

function mainScript() {
  try {
    const [, first, second] = process.argv;
    return fs.realpathSync(require.resolve(OLD_NYC_SHIM.test(first) ? second : first));
  } catch {
    return "";
  }
}

/** `node a.test.js` is a runner too, unlike a script that calls node:test's `run`. */
function declaresTests(script) {
  if (!script || script.includes("/node_modules/") || fs.statSync(script).size > MAX_TEST_FILE) return false;
  const source = fs.readFileSync(script, "utf8");
  return IMPORTS_NODE_TEST.test(source) && /^(?:await )?(?:test|it|describe|suite)[.(]/m.test(source);
}

function start() {
  if (process.execArgv.includes("--test")) return require("./node-test.cjs")();
  const script = mainScript();
  const hook = HOOKS.find(([pattern]) => pattern.test(script));
  if (hook) return require(hook[1])(script);
  if (OTHER_RUNNER.test(script)) return require("./report.cjs").leaveEnvironment();
  // Scripts often replace NODE_OPTIONS, and the stand-in for `node` puts this file back.
  if (RUNS_SCRIPTS.test(script)) process.env.PATH = `${__dirname}/node:${process.env.PATH}`;
  else if (!process.send && !process.env.NODE_TEST_CONTEXT && declaresTests(script)) require("./node-test.cjs")();
}

if (require("node:worker_threads").isMainThread) start();
