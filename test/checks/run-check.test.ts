import { describe, expect, test } from "vitest";
import { runCheck, whyCheckCannotStart } from "../../src/checks/run-check.js";
import { strictCommand } from "../../src/checks/strict-command.js";
import { tempFolder } from "../support/folders.js";
import { limits, succeeds, testWorkspace } from "./support.js";

const FILES = {
  "package.json": '{ "scripts": { "unit": "no-such-runner" } }',
  Makefile: "needs: new.c\n\tcc new.c\nlint:\n\tno-such-linter\n",
  "fails.sh": "echo usage: wrong; exit 3",
  "calls.sh": "./to-be-written.sh",
  "crlf.sh": "#!/bin/sh\r\nexit 0\r\n",
  "crlf-env.sh": "#!/usr/bin/env bash\r\nexit 0\r\n",
  "long.sh": "seq 100000",
  "red.test.js": 'require("node:test")("red", () => { throw new Error("x: command not found"); });',
};

async function checker(options) {
  const workspace = await testWorkspace(tempFolder(FILES), options);
  return (command, extra) => runCheck(workspace, command, { ...limits, ...extra });
}

describe("runCheck", () => {
  test("sees a failure through pipes and forced successes", async () => {
    const check = await checker();
    for (const hiding of [
      "| tail -1",
      "2>&1 | tee log | head -1",
      "|| true",
      "|| echo failed",
      "; exit 0",
      "| cat || :",
    ]) {
      const command = `cd . && sh fails.sh ${hiding}`;
      expect(await check(command), command).toMatchObject({ command, passed: false, exitCode: 3 });
    }
  });

  test.for([
    ["grep -q WORD fails.sh && echo PASS || echo FAIL", true],
    ['grep -q WORD fails.sh || echo "it must pass"', true],
    ["grep -q WORD fails.sh && echo FAIL || echo PASS", false],
    ["cat fails.sh | grep WORD || echo '2.2_PASS'; exit 0", false],
  ])("takes the verdict that `%s` prints", async ([command, wantsMatch]) => {
    const check = await checker();
    expect((await check(command.replace("WORD", "usage"))).passed).toBe(wantsMatch);
    expect((await check(command.replace("WORD", "absent"))).passed).toBe(!wantsMatch);
  });

  test("leaves alone the pipes and fallbacks that mean what they say", async () => {
    const check = await checker();
    for (const command of [
      "sh long.sh | head -1",
      "yes | head -2 > two && test $(wc -l < two) = 2",
      "sh fails.sh | grep -q usage",
      "grep TODO long.sh | wc -l | grep -q 0",
      "! grep TODO long.sh | grep -v docs",
      "rm missing || true; sh long.sh",
      'test -z "$(grep TODO long.sh | tail -1)"',
      "echo '|| true' | cat # a comment",
      "cat <<EOF | tail -1\ntext\nEOF",
    ]) {
      expect(await check(command), command).toMatchObject({ passed: true, output: "" });
    }
  });

  test("lets failed tests, or none at all, overrule exit code 0", async () => {
    const check = await checker();
    const hidden = await check("sh -c 'node --test || true'");
    expect(hidden).toMatchObject({ passed: false, exitCode: 0, counts: { failed: 1 } });
    const none = await check("mkdir empty && cd empty && node --test");
    expect(none).toMatchObject({ passed: false, exitCode: 0, output: expect.stringContaining("no test ran") });
  });

  test("counts what `tail` would cut, and does not take part of the output for a run of no tests", async () => {
    const check = await checker();
    const report = "printf '# pass 2\\ntest result: ok. 0 passed; 0 failed; 0 ignored\\n'";
    expect(await check(`${report} | tail -1`)).toMatchObject({ passed: true, counts: { passed: 2 } });
    expect(await check(`${report} | grep result`)).toMatchObject({ passed: true });
    expect(await check("node --test | grep -q tests")).toMatchObject({ passed: false });
  });

  test("reports a timeout, which does not mean that the check cannot start", async () => {
    const result = await (await checker())("sleep 100", { timeoutMs: 100 });
    expect(result).toMatchObject({ passed: false, exitCode: null, output: expect.stringContaining("0.1 seconds") });
    expect(whyCheckCannotStart(result)).toBeUndefined();
  });

  test("masks secrets", async () => {
    const check = await checker({ secrets: ["correct-horse-battery"] });
    expect((await check("echo Error: correct-horse-battery; false")).output).toMatch(/^Error: \[masked/);
  });

  test.each([
    ["go test ./...", "go test -v ./..."],
    ["go vet ./... && go test -race ./...", "go vet ./... && go test -v -race ./..."],
    ["go test -json ./...", "go test -json ./..."],
    ["go test ./... 2>&1 | tail", "( set -o pipefail; go test -v ./... 2>&1 | cat )"],
    ["echo go test", "echo go test"],
  ])("runs `%s` as `%s`", async (command, strict) => expect(await strictCommand(command)).toBe(strict));
});

describe("whyCheckCannotStart", () => {
  test.for([
    ["no-such-program --all", /no-such-program: command not found\. Install/],
    ["no-such-program | tail", /command not found/],
    ["./missing.sh", /Correct the path/],
    ["./fails.sh", /Make it executable/],
    ["chmod +x crlf.sh && ./crlf.sh", /\.\/crlf\.sh has Windows \(CRLF\) line endings.*perl/],
    ["chmod +x crlf-env.sh && ./crlf-env.sh", /CRLF/],
    ["bash crlf.sh", /CRLF/],
    ["fails.sh --all", /Write \.\/fails\.sh/],
    ["echo 'open", /shell syntax/],
    ["if then", /shell syntax/],
    ["npm test", /Missing script/, "npm"],
    ["npm run unit", /no-such-runner.*not found/, "npm"],
    ["make test", /No rule to make target/, "make"],
    ["make lint", /no-such-linter/, "make"],
    ["python3 -IS -m pytest", /No module named pytest/, "python3"],
    ["node --test", undefined],
    ["node --test new.test.js", undefined],
    ["sh fails.sh", undefined],
    ["sh calls.sh", undefined],
    ["make needs", undefined, "make"],
  ])("judges `%s`", async ([command, reason, program = "node"], { skip }) => {
    skip(!succeeds(`command -v ${program}`), `needs ${program}`);
    const result = await (await checker({ sandbox: "off" }))(command);
    expect(result.passed).toBe(false);
    expect(whyCheckCannotStart(result)).toEqual(reason && expect.stringMatching(reason));
  });
});
