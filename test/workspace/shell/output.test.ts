import { readdirSync, readFileSync, statSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Excerpt } from "../../../src/workspace/shell/excerpt.js";
import { LogFolder, MAX_LOG_BYTES, MAX_LOGS } from "../../../src/workspace/shell/logs.js";
import { plainTextStream } from "../../../src/workspace/shell/plain-text.js";
import { runCommandTool } from "../../../tools/run-command.js";
import { cleanEnv, tempFolder } from "../../support/folders.js";
import { PATIENCE, testShell } from "./support.js";

const SECRET = "Zq8vK2mXw4Lp9RtY7bNc";
const logOf = (text) => /(?:more is in|Log:) (.*\.log)/.exec(text)[1];
const open = (overrides) => testShell({ sandbox: "auto", ...overrides });

test("the tool has the contract's arguments and a short description", async () => {
  const { name, description, parameters } = (await open()).tool;
  expect([name, parameters.required]).toEqual(["run_command", ["command"]]);
  expect(Object.keys(parameters.properties)).toEqual(["command", "timeout_seconds", "background"]);
  expect(JSON.stringify({ description, parameters }).length).toBeLessThan(550);
});

test("a command that never exits is stopped though the model set no limit, and shows its output so far", async () => {
  const shell = await open();
  const run = (command, options) => shell.run(command, { ...options, timeoutMs: options.timeoutMs / 100 });
  const { text } = await runCommandTool({ ...shell, run }).call({ command: "echo watching; sleep 20" }, {});
  expect(text).toMatch(/^watching\n.*Timed out after 120 s/s);
});

test("an exit code is stated, and one that may hide a failure says so", async () => {
  const { call } = await open();
  expect(await call("echo broken && exit 2")).toEqual({ text: "broken\nExit code 2", isError: true });
  expect(await call("true")).toEqual({ text: "Exit code 0", isError: false });
  const harmless = [
    "ls | head",
    "cd . && git log 2>&1 | wc -l; pwd",
    "node -e '1; 2 | 3'",
    "false || true",
    "false; echo $?",
  ];
  for (const command of [
    ...harmless,
    "cat <<'E' | wc\nmake\nE",
    "for a in b; do echo $a; done",
    "set -e; test 1; pwd",
  ]) {
    expect((await call(command)).text, command).toMatch(/Exit code 0$/);
  }
  expect((await call("false | tail")).text).toContain("an earlier one may have failed");
  expect((await call("false | tail")).text).toBe("Exit code 0");
});

test.each(["cd . && false 2>&1 | tail -5", "false; true", "A=1 false\necho done", "for a in b; do false; pwd; done"])(
  "%j may hide a failure",
  async (command) => {
    expect((await (await open()).call(command)).text).toContain("an earlier one may have failed");
  },
);

test("a background job's failure reaches the model or the log", async () => {
  const { call } = await open();
  const { text } = await call("until [ -e go ]; do sleep 0.02; done; exit 3", { background: true });
  await call("touch go");
  await expect.poll(() => readFileSync(logOf(text), "utf8"), PATIENCE).toContain("exit code 3");
});

test("commands that cannot be run are refused with the reason", async () => {
  const { exec, call } = await open();
  await expect(exec("echo \0")).rejects.toThrow("NUL");
  await expect(exec(`echo ${"x".repeat(200_000)}`)).rejects.toThrow("Write it to a file");
  expect((await call(" ")).isError).toBe(true);
  expect((await exec("echo ran", { signal: AbortSignal.abort() })).output).toBe("");
});

test("long output keeps its ends, with all of it on disk and given to a listener", async () => {
  const { exec } = await open();
  let heard = "";
  const { output } = await exec("seq 20000", { onOutput: (chunk) => (heard += chunk) });
  expect(output).toMatch(/^1\n2\n[\d\n]+\[\d+ bytes left out; more is in .*\]\n[\d\n]+\n20000\n$/);
  expect(output.length).toBeLessThan(16_400);
  expect(heard.split("\n")).toHaveLength(20_001);
  expect(readFileSync(logOf(output), "utf8")).toBe(heard);
});

test.each([false, true])("a giant line is bounded on disk too (background: %s)", async (background) => {
  const { call } = await open();
  const command = "echo start; head -c 9000000 /dev/zero | tr '\\0' x; echo; echo end";
  const { text } = await call(command, { background });
  expect(text.length).toBeLessThan(16_800);
  await expect.poll(() => readFileSync(logOf(text), "utf8"), PATIENCE).toMatch(/^start\nx+\n\[\d+ bytes.*\nx*\n?end\n/);
  expect(statSync(logOf(text)).size).toBeLessThanOrEqual(MAX_LOG_BYTES);
});

test("binary output is named, and little of it shown", async () => {
  const { output } = await (await open()).exec("head -c 100000 /dev/urandom");
  expect(output).toMatch(/^\[This output is not text/);
  expect(output.length).toBeLessThan(800);
});

test("commands get neither secrets nor the project's .env, and output that holds them is masked", async () => {
  const root = tempFolder({ ".env": `DATABASE_URL=postgres://app:${SECRET}@db/app\n` });
  const { exec } = await open({ root, env: cleanEnv({ OPENAI_API_KEY: "dummy-key-0123456789" }) });
  expect((await exec("env")).output).not.toMatch(/OPENAI|DATABASE/);
  expect((await exec("cat .env")).output).toBe("DATABASE_URL=postgres://app:[masked secret]@db/app\n");
  expect((await exec("grep --color=always K2m .env")).output).toContain("app:[masked secret]@");
});

test("no cut shows part of a secret: not the excerpt's, the log's or a kill's", async () => {
  const { exec } = await open({ secrets: [SECRET] });
  const { output } = await exec(`yes ${SECRET} | head -n 150000 | tr -d '\\n'`);
  expect(output + readFileSync(logOf(output), "utf8")).not.toMatch(/Zq8|K2m|Lp9|bNc/);
  expect((await exec(`printf ${SECRET.slice(0, 15)}; kill -9 $$`)).output).toBe("[masked secret]");
});

test("old logs make room for new ones, across resumed runs, but an open log stays", async () => {
  const folder = tempFolder({ "7.log": "from before" });
  const logs = new LogFolder(folder);
  await (await logs.create(new Excerpt(10))).save();
  for (let count = 0; count < MAX_LOGS + 5; count++) await (await logs.create(new Excerpt(10))).close();
  expect(readdirSync(folder)).toHaveLength(MAX_LOGS);
  expect(readdirSync(folder).filter((name) => /^[789]\./.test(name))).toEqual(["8.log"]);
});

test("escapes are removed wherever the chunks are cut", () => {
  const raw = "\x1b[1;31mred\x1b[0m\r\n\x1b]0;title\x07a\x1b]8;;url\x1b\\link\x1b(B\r50%\0\0end";
  for (let cut = 0; cut <= raw.length; cut++) {
    const stream = plainTextStream();
    const text = stream.push(raw.slice(0, cut)) + stream.push(raw.slice(cut)) + stream.flush();
    expect(text.replace(/\uFFFD+/, "?")).toBe("red\nalink\n50%?end");
  }
});

test("an excerpt is a true start and a true end, and counts the rest", () => {
  const chunks = fc.array(fc.string({ unit: fc.constantFrom("a", "b", "é", "😀", "\n"), maxLength: 60, size: "max" }));
  const holds = (parts) => {
    const excerpt = new Excerpt(16);
    for (const part of parts) excerpt.append(part);
    const whole = parts.join("");
    const [head, left, tail] = excerpt.read().split(/\n?\[(\d+) bytes left out\]\n/);
    if (left === undefined) return head === whole;
    const missing = Buffer.byteLength(whole) - Buffer.byteLength(head + tail) - Number(left);
    return whole.startsWith(head) && whole.endsWith(tail) && [0, 1].includes(missing);
  };
  fc.assert(fc.property(chunks, holds), { seed: 1, numRuns: 500 });
});

test("files that a command prints get more room than a log", async () => {
  const { call } = await open();
  await call("seq 5000 > $TMPDIR/numbers");
  const isCut = async (command) => (await call(command)).text.includes("bytes left out");
  for (const command of ["cat $TMPDIR/numbers", "cd $TMPDIR && sed -n 1,5000p numbers"])
    expect(await isCut(command)).toBe(false);
  for (const command of ["seq 5000", "seq 5000 | cat -", "cat $TMPDIR/numbers $TMPDIR/numbers"])
    expect(await isCut(command)).toBe(true);
});
