import { existsSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { invoke } from "../support/commands.js";
import { cleanEnv, tempFolder } from "../support/folders.js";
import { hasPty, terminal } from "../support/terminal.js";
import { hasBubblewrap } from "../workspace/shell/support.js";

const KEY = "dummy-key-0123456789abcdef";
const VARIABLES = { A_TOKEN: "dummy-a-0123456", PAYMENTS_KEY: "dummy-b-0123456", Z_SECRET: "dummy-c-0123456" };

async function doctor(args, files) {
  const cwd = tempFolder(files);
  const env = cleanEnv({ OPENAI_API_KEY: KEY, ALIAS: `x${KEY}`, ...VARIABLES });
  const ended = await invoke(["doctor", ...args], { cwd, env });
  const said = (name) =>
    ended.data.findings.flatMap((each) => (each.name === name ? `${each.status}: ${each.detail}` : []));
  return { ...ended, cwd, said };
}

test("doctor shows each part of the trial", async () => {
  const { said } = await doctor([]);
  expect(["Output", "Temp files", "Terminal", "Signals"].flatMap(said)).toEqual(
    Array(4).fill(expect.stringMatching(/^ok/)),
  );
});

describe.skipIf(!hasBubblewrap)("a check that fails in the sandbox (needs bubblewrap)", () => {
  test.for([
    ['test -n "$PAYMENTS_KEY"', /^fail.*passes outside.*needs the variable PAYMENTS_KEY\. Add --pass-env PAYMENTS_KEY/],
    ['touch "$HOME/x"', /^fail.*needs a file, socket or device.*Read-only file system/],
    ['test -z "$CI"', /^fail.*CI=true.*unset CI/],
    ['test -f "$HOME/x" || touch "$HOME/x"', /^warn.*now passes in it too/],
    ["echo no; false", /^ok.*the same way/],
    ['test -n "$OPENAI_API_KEY$ALIAS"', /^ok.*the same way/],
    ['echo "got $A_TOKEN."; false', /^warn.*prints something else.*Outside it printed: got \[masked secret\]/],
  ])("`%s` is compared", async ([check, expected]) => {
    expect((await doctor(["--check", check, "--compare"])).said("Outside")).toEqual([expect.stringMatching(expected)]);
  });

  test("the network is named", async () => {
    const server = createServer((socket) => socket.on("error", () => {}).end()).listen(0, "127.0.0.1");
    onTestFinished(() => void server.close());
    await new Promise((resolve) => server.on("listening", resolve));
    const check = `: </dev/tcp/127.0.0.1/${server.address().port}`;
    const { said } = await doctor(["--check", check, "--network", "off", "--compare"]);
    expect(said("Outside")).toEqual([expect.stringContaining("It needs the network. Use --network on")]);
  });

  test("the tests that differ are named", async () => {
    const tests = `const test = require("node:test"), { ok } = require("node:assert");
      test("pays", () => ok(process.env.PAYMENTS_KEY)); test("broken", () => ok(false));`;
    const { said } = await doctor(["--check", "node --test", "--compare"], { "a.test.js": tests });
    expect(said("Outside")).toEqual([expect.stringMatching(/^warn.*only in the sandbox: [^,]*pays\. /)]);
  });

  test("is not run outside unasked, nor for a project that is not trusted, and its notice is shown", async () => {
    const mark = join(tempFolder(), "ran");
    const check = `test -n "$A_TOKEN" && touch ${mark}; touch ~/x`;
    const unasked = await doctor(["--check", check]);
    expect(unasked.said("Outside")).toEqual([expect.stringMatching(/^skip.*--compare/)]);
    expect(unasked.said("Check")).toEqual([expect.stringMatching(/^warn.*(--writable-path|writablePaths)/)]);
    const cloned = await doctor(["--compare"], { "agentloop.yaml": JSON.stringify({ checks: [check] }) });
    expect(cloned.said("Outside")).toEqual([expect.stringMatching(/^skip.*agentloop trust/)]);
    expect(existsSync(mark)).toBe(false);
  });

  test.skipIf(!hasPty)("a terminal asks, and Enter is no (needs python3)", async () => {
    const { see, type } = await terminal([], VARIABLES, { "ci.sh": 'test -n "$A_TOKEN"' });
    for (const [answer, outcome] of [
      ["\n", "add --compare"],
      ["y\n", "--pass-env A_TOKEN"],
    ]) {
      type("node $CLI doctor --check 'sh ci.sh'\n");
      await see("without the sandbox, with all your variables");
      type(answer);
      await see(outcome);
      await see("ready> ");
    }
  });
});
