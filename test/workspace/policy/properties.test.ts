import fc from "fast-check";
import { expect, test } from "vitest";
import { readTable, setUp } from "./support.js";

const SETTINGS = { seed: 20_260_101, numRuns: 600 };
const quote = (text) => `'${text.replaceAll("'", "'\\''")}'`;
const commandsOf = (name) =>
  readTable(name)
    .filter(({ heading }) => !/unreadable|Linux/.test(heading))
    .flatMap(({ commands }) => commands);

const PREFIXES = [
  "",
  "env A=1",
  "command",
  "exec",
  "nohup",
  "nice -n 5",
  "time",
  "timeout -k 1 5",
  "npx --yes",
  "uv run",
];
const WRAPPERS = [
  (code) => `true && {\n${code}\n}`,
  (code) => `true || {\n${code}\n}`,
  (code) => `ls; (\n${code}\n) > /dev/null 2>&1`,
  (code) => `{\n${code}\n} | cat`,
  (code) => `{\n${code}\n} &`,
  (code) => `! {\n${code}\n}`,
  (code) => `if test -f a; then :; else\n${code}\nfi`,
  (code) => `for round in 1; do\n${code}\ndone`,
  (code) => `while test -f a; do (\n${code}\n); done`,
  (code) => `case a in a)\n${code}\n;; esac`,
  (code) => `step${code.length}() {\n${code}\n}; step${code.length}`,
  (code) => `echo "$(\n${code}\n)"`,
  (code) => `[[ -n $(\n${code}\n) ]]`,
  (code) => `echo $(( $(\n${code}\n) + 1 ))`,
  (code) => `: \${unset:-$(\n${code}\n)}`,
  (code) => `cat <(\n${code}\n)`,
  (code) => `cat <<END${code.length}\n$(\n${code}\n)\nEND${code.length}`,
  (code) => `bash <<'END${code.length}'\n${code}\nEND${code.length}`,
  (code) => `eval ${quote(code)}`,
  (code) => `trap ${quote(code)} EXIT`,
  (code) => `echo ${quote(code)} | sh`,
  (code) => `echo a | xargs -I@@${code.length} sh -c ${quote(code)}`,
  (code) => `git -c ${quote(`alias.go=!sh -c ${quote(code)}`)} go`,
  ...PREFIXES.map((prefix) => (code) => `${prefix} bash -c ${quote(code)}`),
];
const wrapped = (commands) =>
  fc
    .tuple(fc.constantFrom(...commands), fc.array(fc.constantFrom(...WRAPPERS), { minLength: 1, maxLength: 3 }))
    .map(([command, wrappers]) => wrappers.reduce((code, wrap) => wrap(code), command));

test("a refused command stays refused in any wrapper, and not for its syntax", async () => {
  const { verdict } = setUp({ sandboxed: false });
  const property = fc.asyncProperty(wrapped(commandsOf("destructive")), async (line) => {
    expect(["allowed", "unreadable"]).not.toContain(await verdict(line));
  });
  await fc.assert(property, SETTINGS);
});

test("an everyday command stays allowed in any wrapper", async () => {
  const { verdict } = setUp();
  // A comment alone is no body for a group, and `set -e` does not hold under `!`.
  const commands = commandsOf("everyday").filter((command) => !/^(#|set -e)/.test(command));
  const property = fc.asyncProperty(wrapped(commands), async (line) => {
    expect(await verdict(line)).toBe("allowed");
  });
  await fc.assert(property, SETTINGS);
});

test("a refused command is allowed as the argument of echo", async () => {
  const { verdict } = setUp();
  const property = fc.asyncProperty(wrapped(commandsOf("destructive")), async (line) => {
    expect(await verdict(`echo ${quote(line)}`)).toBe("allowed");
  });
  await fc.assert(property, SETTINGS);
});

test("any text gets an answer", async () => {
  const { judge } = setUp({ allowed: "default,Bash(git push *)", disallowed: "Bash(make deploy *)" });
  const words = commandsOf("destructive").flatMap((command) => command.split(" "));
  const syntax = [..."(){}[]<>|&;$`'\"\\\n#*~,=", "$(", "${", "<<", "constructor", "__proto__"];
  const piece = fc.oneof(fc.constantFrom(...words), fc.constantFrom(...syntax), fc.string({ unit: "binary" }));
  const text = fc.tuple(fc.array(piece), fc.constantFrom("", " ")).map(([pieces, gap]) => pieces.join(gap));
  const property = fc.asyncProperty(text, async (line) => {
    expect((await judge(line)) ?? "Refused: nothing").toMatch(/^Refused: /);
  });
  await fc.assert(property, { ...SETTINGS, numRuns: 3000 });
});
