import { mkdirSync, mkdtempSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { shellWords } from "../../shell-quote.js";
import type { TestResult } from "../contract.js";
import pytest from "./hooks/agentloop_pytest.py?raw" with { type: "text" };
import pythonReport from "./hooks/agentloop_report.py?raw" with { type: "text" };
import tox from "./hooks/agentloop_tox.py?raw" with { type: "text" };
import unittest from "./hooks/agentloop_unittest.py?raw" with { type: "text" };
import cargo from "./hooks/cargo.sh?raw" with { type: "text" };
import go from "./hooks/go.sh?raw" with { type: "text" };
import jest from "./hooks/jest.cjs?raw" with { type: "text" };
import mocha from "./hooks/mocha.cjs?raw" with { type: "text" };
import nodeReporter from "./hooks/node-reporter.cjs?raw" with { type: "text" };
import nodeTest from "./hooks/node-test.cjs?raw" with { type: "text" };
import preload from "./hooks/preload.cjs?raw" with { type: "text" };
import report from "./hooks/report.cjs?raw" with { type: "text" };
import sitecustomize from "./hooks/sitecustomize.py?raw" with { type: "text" };
import standIn from "./hooks/stand-in.sh?raw" with { type: "text" };
import vitest from "./hooks/vitest.cjs?raw" with { type: "text" };
import { nameOf } from "./ids.js";

const HOOKS = {
  "agentloop_pytest.py": pytest,
  "agentloop_report.py": pythonReport,
  "agentloop_tox.py": tox,
  "agentloop_unittest.py": unittest,
  "sitecustomize.py": sitecustomize,
  "cargo.sh": cargo,
  "go.sh": go,
  "jest.cjs": jest,
  "mocha.cjs": mocha,
  "node-reporter.cjs": nodeReporter,
  "node-test.cjs": nodeTest,
  "preload.cjs": preload,
  "report.cjs": report,
  "vitest.cjs": vitest,
};
/** More names than this might not fit on a command line. */
const MAX_WANTED = 200;
const MAX_SCRIPT = 200_000;
/** A package whose task is cached would run no test, and nextest would not name those that it skips. */
const SETTINGS = "TURBO_FORCE=true NX_SKIP_NX_CACHE=true NEXTEST_STATUS_LEVEL=skip";

export interface RunnerHooks {
  folder: string;
  /** Shell lines that put the hooks in the environment. */
  prelude: string;
}

/** Writes the hooks anew for each check, since any command may change what is in `tempDir`. */
export function installHooks(tempDir: string, command: string, cwd: string, only?: readonly TestResult[]): RunnerHooks {
  const folder = mkdtempSync(join(tempDir, "results-"));
  const write = (path: string, text: string): void => writeFileSync(path, text, { flag: "wx", mode: 0o700 });
  mkdirSync(join(folder, "reports"));
  for (const [name, text] of Object.entries({ ...HOOKS, ...(only && wantedFiles(only, cwd)) }))
    write(join(folder, name), text);
  // This one outlasts the folder, or a server that the check leaves running could start no other Node process.
  write(`${folder}.cjs`, `try { require(${JSON.stringify(join(folder, "preload.cjs"))}); } catch (_) {}\n`);

  const scripts = scriptsOf(command, cwd);
  // Node 20 stops at a preload that it has no permission to read.
  const mayPreload = !scripts.includes("--experimental-permission");
  const onPath = [
    ...["go", "cargo", "pytest"],
    ...(/PYTHONPATH *[:?]?=|\{PYTHONPATH:?[-=]/.test(scripts) ? ["python", "python3"] : []),
    ...(mayPreload && /NODE_OPTIONS *[:?]?=|\{NODE_OPTIONS:?[-=]/.test(scripts) ? ["node"] : []),
  ];
  for (const name of new Set([...onPath, "node"])) {
    mkdirSync(join(folder, name));
    write(join(folder, name, name), standIn);
  }
  const prepend = (name: string, value: string, separator: string): string[] => {
    // A script's default for the variable would be lost, so the stand-ins on PATH have to do.
    const hasDefault = new RegExp(`${name} *\\?=|\\{${name}:?[-=][^}]`).test(scripts);
    return hasDefault ? [] : [`export ${name}=${shellWords(value)}"\${${name}:+${separator}$${name}}"`];
  };
  const lines = [
    `export ${SETTINGS}`,
    ...prepend("PYTHONPATH", folder, ":"),
    ...(mayPreload ? prepend("NODE_OPTIONS", `--require="${folder}.cjs"`, " ") : []),
    ...onPath.map((name) => `if command -v ${name} >/dev/null; then PATH=${shellWords(join(folder, name))}:$PATH; fi`),
  ];
  // On one line, so that the shell's errors give the check's own line numbers.
  return { folder, prelude: `${lines.join("; ")}; ` };
}

/** The command, and the scripts that it plainly runs. */
function scriptsOf(command: string, cwd: string): string {
  const names = [
    ...(command.match(/[\w./-]+\.sh\b/g) ?? []),
    ...(/\bmake\b/.test(command) ? ["Makefile"] : []),
    ...(/\b(?:p?npm|yarn)\b/.test(command) ? ["package.json"] : []),
  ];
  const sources = names.map((name) => {
    try {
      const stats = statSync(resolve(cwd, name));
      return stats.isFile() && stats.size < MAX_SCRIPT ? readFileSync(resolve(cwd, name), "utf8") : "";
    } catch {
      return "";
    }
  });
  return [command, ...sources].join("\n");
}

function wantedFiles(only: readonly TestResult[], cwd: string): Record<string, string> {
  const named = only.map((test) => ({ file: resolve(cwd, test.file ?? ""), name: nameOf(test) }));
  if (named.length > MAX_WANTED) return { "only.json": JSON.stringify(named.map(({ file }) => ({ file }))) };
  const native = named.filter(({ file }) => !/\.(?:[cm]?[jt]sx?|py|java|kt)$/.test(file)).map(({ name = "" }) => name);
  const namesBy = (pattern: RegExp): string[] => {
    const names = native.map((name) => pattern.exec(name)?.[1] ?? "");
    return names.includes("") ? [] : [...new Set(names)];
  };
  const goNames = namesBy(/^((?:Test|Example|Fuzz)[\p{L}\p{N}_]*)(?:\/|$)/u);
  const cargoNames = namesBy(/^\S+ > (\w[\w:]*)$/);
  return {
    "only.json": JSON.stringify(named),
    "only-go": goNames.length > 0 ? `^(${goNames.join("|")})$` : "",
    "only-cargo": cargoNames.map((name) => `${name}\n`).join(""),
  };
}
