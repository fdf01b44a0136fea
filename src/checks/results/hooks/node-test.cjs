// Node reads its reporters before any preload runs, so the process is started again with one more.
const { spawnSync } = require("node:child_process");
const path = require("node:path");
const { leaveEnvironment, literal, wantedTests } = require("./report.cjs");

function reporterFlags(given) {
  const count = (flag) => given.filter((word) => word === flag || word.startsWith(`${flag}=`)).length;
  const [reporters, destinations] = [count("--test-reporter"), count("--test-reporter-destination")];
  const usual = process.stdout.isTTY || Number.parseInt(process.versions.node, 10) >= 23 ? "spec" : "tap";
  return [
    ...(reporters === 0 ? [`--test-reporter=${usual}`] : []),
    ...(reporters <= 1 && destinations === 0 ? ["--test-reporter-destination=stdout"] : []),
    `--test-reporter=${path.join(__dirname, "node-reporter.cjs")}`,
    "--test-reporter-destination=stderr",
  ];
}

function narrow(given, args) {
  const wanted = given.includes("--test") && wantedTests();
  if (!wanted) return undefined;
  const named = args.filter((arg) => wanted.files.includes(path.resolve(arg)));
  const files = args.length === 0 ? wanted.files : named.length === wanted.files.length ? named : args;
  const hasPattern = given.some((word) => word.startsWith("--test-name-pattern"));
  // A subtest runs only if its parents match too.
  const names = hasPattern || !wanted.names ? [] : [...new Set(wanted.names.flat())];
  if (names.length === 0 && files === args) return undefined;
  return [...names.map((name) => `--test-name-pattern=^${literal(name)}$`), ...files];
}

module.exports = () => {
  leaveEnvironment();
  if (!process.allowedNodeEnvironmentFlags.has("--test-reporter")) return;
  const given = [...(process.env.NODE_OPTIONS || "").split(/\s+/), ...process.execArgv];
  const narrowed = narrow(given, process.argv.slice(1));
  const args = [...process.execArgv, ...reporterFlags(given), ...(narrowed || process.argv.slice(1))];
  const env = { ...process.env, AGENTLOOP_NODE_TEST: `${process.pid} ${narrowed ? "some" : "all"}` };
  const { status, signal, error } = spawnSync(process.execPath, args, { stdio: "inherit", env });
  if (error) return;
  if (signal) process.kill(process.pid, signal);
  process.exit(status === null ? 1 : status);
};
