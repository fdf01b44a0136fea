// What the hooks for Node's runners share. They run in the project's Node, which may be old.
const fs = require("node:fs");
const path = require("node:path");

const KEPT_OF_EACH_END = 8000;

/** Takes the hooks out of the environment, so that a runner which a test starts is left alone. */
function leaveEnvironment() {
  const outside = (list = "") =>
    list
      .split(":")
      .filter((entry) => !entry.startsWith(__dirname))
      .join(":");
  const { NODE_OPTIONS = "", PYTHONPATH, PATH } = process.env;
  const cleaned = {
    NODE_OPTIONS: NODE_OPTIONS.replace(`--require="${__dirname}.cjs"`, "").trim(),
    PYTHONPATH: outside(PYTHONPATH),
    PATH: outside(PATH),
  };
  for (const [name, value] of Object.entries(cleaned)) {
    if (value) process.env[name] = value;
    else delete process.env[name];
  }
}

function shorten(text) {
  if (!text || text.length <= 2 * KEPT_OF_EACH_END) return text;
  return `${text.slice(0, KEPT_OF_EACH_END)}\n${text.slice(-KEPT_OF_EACH_END)}`;
}

/** The file is made at once, so that a runner which never ends leaves a report that is cut off. */
function openReport(runner) {
  const file = path.join(__dirname, "reports", `${Date.now()}-${process.pid}.jsonl`);
  // Tests may replace these.
  const { openSync, writeSync, closeSync, unlinkSync } = fs;
  const { stringify } = JSON;
  const lines = [];
  let descriptor;
  try {
    descriptor = openSync(file, "a");
  } catch {
    // The check is over, and this process outlived it.
  }
  return {
    add: (row) => lines.push(stringify({ ...row, message: shorten(row.message) })),
    end(summary) {
      if (descriptor === undefined) return;
      writeSync(descriptor, `${[...lines, stringify({ runner, ...summary })].join("\n")}\n`);
      closeSync(descriptor);
      descriptor = undefined;
    },
    discard: () => descriptor !== undefined && unlinkSync(file),
  };
}

/** The wanted tests below this folder. `names` is absent if a whole file is wanted. Undefined means all. */
function wantedTests() {
  const list = path.join(__dirname, "only.json");
  const all = fs.existsSync(list) ? JSON.parse(fs.readFileSync(list, "utf8")) : [];
  const here = all.filter(({ file }) => /\.[cm]?[jt]sx?$/.test(file) && file.startsWith(process.cwd() + path.sep));
  if (here.length === 0) return undefined;
  const names = here.every(({ name }) => name) ? here.map(({ name }) => name.split(" > ")) : undefined;
  return { files: [...new Set(here.map(({ file }) => file))], names };
}

const literal = (text) => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");

/** Matches these tests by their full names, whichever way the runner joins a suite's name to a test's. */
const namePattern = (names) => `(?:${names.map((parts) => parts.map(literal).join(" (?:> )?")).join("|")})$`;

function describeError(error) {
  if (!error || typeof error !== "object") return String(error);
  const [message, stack] = [String(error.message || ""), String(error.stack || "")];
  return stack.includes(message) ? stack : `${message}\n${stack}`;
}

/** Lets `change` see, or stand in for, what each `require` returns. */
function watchRequires(change) {
  const Module = require("node:module");
  const load = Module._load;
  Module._load = function (request, ...rest) {
    const loaded = load.call(this, request, ...rest);
    return change(request, loaded) || loaded;
  };
}

module.exports = { describeError, leaveEnvironment, literal, namePattern, openReport, wantedTests, watchRequires };
