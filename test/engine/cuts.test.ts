import { describe, expect, test } from "vitest";
import { ProviderError, resume } from "../../src/index.js";
import { scriptedProvider } from "../../src/testing.js";
import { cleanEnv } from "../support/folders.js";
import { calling, read, shell, write } from "../support/process.mjs";
import { collect, play } from "../support/runs.js";

const isWarning = ({ role, text }) => role === "user" && text.includes("If the task is done, finish now.");
/** The requests that end with a warning. */
const warnedAt = (requests) => requests.flatMap(({ messages }, index) => (isWarning(messages.at(-1)) ? index : []));
const busy = (more) => (_request, index) => ({ ...calling(write("n.txt", String(index))), ...more });

describe("a model is warned once, in time to write notes, before", () => {
  test.for([
    [6, [4, 10]],
    [2, [1, 3]],
    [1, []],
  ])("a limit of %d steps", async ([maxSteps, at]) => {
    expect(warnedAt((await play(busy(), { maxSteps, maxIterations: 2 })).requests)).toEqual(at);
  });

  const prices = { "scripted/model": { input: 1000, output: 1000 } };
  test.for([[{ maxTokens: 6000 }], [{ maxCost: 6, prices }]])("the budget %j", async ([budget]) => {
    const { requests, result, told } = await play(busy({ usage: { input: 1000 } }), budget);
    expect([warnedAt(requests), requests.length, result.status]).toEqual([[4], 6, "limit"]);
    expect(told(4)).toMatch(/budget is nearly spent.*\.agentloop\/memory\//);
  });

  test.for([
    ["maxTime", "budget"],
    ["iterationTimeout", "time is nearly up"],
  ])("%s", async ([limit, said]) => {
    const slow = { ...calling(read("a")), delayMs: 1500 };
    const { told } = await play([slow, "DONE"], { [limit]: "5s", files: { a: "" } });
    expect(told(1)).toContain(said);
  });

  test("a window that trimming cannot relieve", async () => {
    const long = (_request, index) => (index < 8 ? calling(write(`f${index}`, "x".repeat(3500))) : "DONE");
    const { requests, told } = await play(long, { contextWindow: 10_000 });
    expect(warnedAt(requests)).toEqual([7]);
    expect(told(7)).toContain("context is nearly full");
  });
});

test("no warning is given where nothing would be lost", async () => {
  const files = Object.fromEntries(Array.from({ length: 8 }, (_, n) => [`f${n}`, "some words\n".repeat(400)]));
  const reads = (_request, index) => (index < 8 ? calling(read(`f${index}`)) : "DONE");
  const trimmed = await play(reads, { files, contextWindow: 10_000 });
  expect([trimmed.of("context.trimmed").length > 0, warnedAt(trimmed.requests)]).toEqual([true, []]);
  expect(warnedAt((await play(busy(), { maxSteps: 4, maxIterations: 2, continue: true })).requests)).toEqual([]);
});

test("notes that are written after the warning reach the next iteration", async () => {
  const script = (request, index) =>
    isWarning(request.messages.at(-1)) ? calling(write("notes.md", "Try the cache next.")) : busy()(request, index);
  const { briefings } = await play(script, { maxSteps: 3, maxIterations: 2, memoryFile: "notes.md" });
  expect(briefings[1]).toContain("Try the cache next.");
});

test("a resume does not repeat a warning", async () => {
  const refused = new ProviderError("Bad key.", { kind: "auth" });
  const { cwd, result } = await play([calling(write("a")), refused], { maxSteps: 2 });
  const provider = scriptedProvider(["DONE"]);
  await collect(resume(result.runId, { cwd, env: cleanEnv(), provider }));
  expect(provider.requests[0].messages.filter(isWarning)).toHaveLength(1);
});

describe("the next iteration", () => {
  const work = {
    text: "The fault is in\n# rounding.",
    calls: [read("a"), shell("false"), shell("sudo ls"), write("b")],
  };
  const ACCOUNT = [
    "# Your last iteration\n\nYou read: a\nYour last calls:",
    "- run_command: false (failed)\n- run_command: sudo ls (refused)\n- write_file: b",
    "Your last message:\n> The fault is in\n> # rounding.\n",
  ].join("\n");

  test("hears what the last one ran and said, and nothing of the one before", async () => {
    const { briefings } = await play([work, calling(write("c")), "DONE"], { files: { a: "" }, maxSteps: 1 });
    expect(briefings.map((text) => text.includes(ACCOUNT))).toEqual([false, true, false]);
    expect(briefings[2]).toContain("Your last calls:\n- write_file: c\n\n");
  });

  test("hears it after a resume too", async () => {
    const { cwd, result } = await play([work], { files: { a: "" }, maxSteps: 1, maxIterations: 1 });
    const provider = scriptedProvider(["DONE"]);
    await collect(resume(result.runId, { cwd, env: cleanEnv(), provider, maxIterations: 2 }));
    expect(provider.requests[0].messages[0].text).toContain(ACCOUNT);
  });

  test("hears a bounded part of a long one, with no piece of a secret", async () => {
    const key = "dummy-key-0123456789abcdef";
    const calls = Array.from({ length: 80 }, (_, n) => write(`f${n}`));
    const text = `${"a".repeat(988)} ${key} ${"b ".repeat(9000)}`;
    const { briefings } = await play([{ text, calls }, "DONE"], { maxSteps: 1, env: cleanEnv({ SERVICE_TOKEN: key }) });
    expect(briefings[1]).toContain("- write_file: f79");
    expect(briefings[1]).not.toContain("dummy-key");
    expect(briefings[1].length).toBeLessThan(4000);
  });

  const times = (count, reply) => Array.from({ length: count }, () => reply);
  test.for([
    [/limit of replies/, [calling(read("a"))], { maxSteps: 1 }],
    [/ran out of time/, [{ delayMs: 60_000 }], { iterationTimeout: "1s" }],
    [/overflowed your context/, [new ProviderError("Too long.", { kind: "context_overflow" })]],
    [/ended in a refusal/, times(2, { text: "No.", stop: "refusal" })],
    [/replies were empty/, times(4, "")],
    [/output limit/, times(4, { text: "And", stop: "length" })],
    [/calls were malformed/, times(4, calling({ name: "nothing" }))],
    [/repeating a call/, times(6, calling(read("a")))],
  ])("is advised by the cause: %s", async ([advice, script, options]) => {
    const { told } = await play([...script, "DONE"], { files: { a: "" }, ...options });
    expect(told(-1).match(/^Your last iteration .*/gm)).toEqual([expect.stringMatching(advice)]);
  });
});
