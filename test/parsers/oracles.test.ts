// Where we read another program's format, that program says what is right.
import { execFileSync, spawnSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { strictCommand } from "../../src/checks/strict-command.js";
import { readAssignments } from "../../src/cli/setup/carry/assignments.js";
import { fromRaw } from "../../src/git/paths.js";
import { repositoryAt, visitTracked } from "../../src/git/repository.js";
import { traceLine } from "../../src/workspace/policy/shell/walk.js";
import { cleanEnv, git, tempFolder, tempRepository } from "../support/folders.js";
import { holds, madeOf } from "./support.js";

const { array, constantFrom } = fc;
const WORD_PIECES = [
  "a",
  "é",
  "'b c'",
  '"d e"',
  "\\ ",
  "\\$",
  `"\\""`,
  "'$V'",
  '"$V"',
  "$V.",
  "$'f\\tg'",
  '""',
  "=",
  "#",
];

function bashIn(cwd, env) {
  return (script) => spawnSync("bash", ["--norc", "-c", script], { cwd, env, encoding: "utf8" });
}

test("the policy sees the arguments that bash would pass", () => {
  const [root, env] = [tempFolder(), cleanEnv()];
  // biome-ignore lint/suspicious/noTemplateCurlyInString: these are the shell's
  const pieces = [...WORD_PIECES, "{x,y}", "{x,{y,z}}", "{,x}", "'{x,y}'", "${V}", "${V:-h}", "${V%q}", "$(echo i)"];
  const word = madeOf(pieces, { minLength: 1, maxLength: 3 });
  const bash = bashIn(root, env);
  return holds(
    fc.asyncProperty(array(word, { maxLength: 3 }), async (words) => {
      const line = `V='p q'; printf '%s\\n' first ${words.join(" ")}`;
      const calls = await traceLine(line, { root, env, tempDir: root });
      expect(calls.findLast(({ program }) => program === "printf").args.slice(1)).toEqual(
        bash(line).stdout.split("\n").slice(0, -1),
      );
    }),
    100,
  );
});

test("a .ralphrc gives the values that bash would set", () => {
  const bash = bashIn(tempFolder(), cleanEnv());
  return holds(
    fc.property(constantFrom("", "export "), madeOf(WORD_PIECES, { maxLength: 4 }), (start, word) => {
      const text = `V='p q'\n${start}VALUE=${word}\n`;
      expect(readAssignments(text, "").values.get("VALUE")).toBe(bash(`${text}printf %s "$VALUE"`).stdout);
    }),
    60,
  );
});

test("a rewritten check ends as its tests do, behind any filter or forced success", () => {
  const bash = bashIn(tempFolder(), cleanEnv());
  const before = constantFrom("", "cd . && ", "export A='é|'; ", "cd .\n");
  const filters = madeOf([" | tail -1", " 2>&1 | head -n 1", " | tee log", " | sort", " | grep -v a"], {
    maxLength: 3,
  });
  const after = constantFrom("", " || true", "; exit 0", " || echo failed", "\necho done", " # note");
  return holds(
    fc.asyncProperty(before, constantFrom(0, 3), filters, after, async (before, code, filters, after) => {
      const command = `${before}sh -c 'echo a; exit ${code}'${filters}${after}`;
      expect(bash(await strictCommand(command)).status, command).toBe(code);
    }),
    40,
  );
});

test("git's index lists the paths that git lists, in each version", () => {
  const root = tempRepository({ a: "" });
  const blob = git(root, "rev-parse", ":a").trim();
  const part = madeOf(["a", "b", "é", " ", "\n", "x".repeat(70)], { minLength: 1, maxLength: 3 });
  const paths = array(array(part, { minLength: 1, maxLength: 3 }).map((parts) => `${parts.join("/")}.txt`));
  return holds(
    fc.asyncProperty(paths, constantFrom("2", "3", "4"), async (paths, version) => {
      rmSync(join(root, ".git/index"), { force: true });
      const input = paths.map((path) => `100644 ${blob}\t${path}\0`).join("");
      const args = ["update-index", "--index-version", version, "-z", "--index-info"];
      execFileSync("git", args, { cwd: root, env: { PATH: process.env.PATH }, input });
      const found = [];
      await visitTracked(await repositoryAt(`${root}/`), (path) => found.push(`${fromRaw(path)}\0`));
      expect(found.join("")).toBe(git(root, "ls-files", "-z"));
    }),
    20,
  );
});
