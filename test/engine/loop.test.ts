import { describe, expect, test } from "vitest";
import { ProviderError } from "../../src/index.js";
import { scriptedProvider } from "../../src/testing.js";
import { cleanEnv, git, tempRepository } from "../support/folders.js";
import { calling, read, shell, write } from "../support/process.mjs";
import { eachIteration, play } from "../support/runs.js";

describe("completion", () => {
  test("the result names what changed, by tool or by shell, and is not verified without checks", async () => {
    const cwd = tempRepository({ "old.txt": "old", "package.json": '{"scripts":{"test":"node --test"}}' });
    const usage = { input: 5, cacheRead: 7, output: 3 };
    const { result } = await play(
      [
        { ...calling(write("a.txt", "a"), shell("rm old.txt")), usage },
        { text: "Fixed. DONE", usage },
      ],
      { cwd },
    );

    expect(result).toMatchObject({
      status: "completed",
      verified: false,
      iterations: 1,
      text: "Fixed. DONE",
      filesChanged: ["a.txt", "old.txt"],
      usage: { input: 10, cacheRead: 14, cacheWrite: 0, output: 6 },
      costUsd: null,
      suggestedCheck: "npm test",
    });
    expect(git(cwd, "status", "--short")).toBe(" D old.txt\n?? a.txt\n");
  });

  test.for([
    ["reasoning", [{ thinking: "DONE", text: "Working." }]],
    ["a think block", ["<think>\nDONE\n</think>\nWorking."]],
    ["a tool's output", [calling(shell("echo DONE")), "Working."]],
    ["a message that also calls a tool", [{ text: "DONE", ...calling(shell("true")) }, "Working."]],
    ["a cut-off reply", [{ text: "DONE", stop: "length" }, "Working."]],
    ["a refusal", [{ text: "DONE", stop: "refusal" }]],
    ["the prompt or the notes", ["Working."]],
  ])("a promise in %s does not count", async ([, script]) => {
    const { result } = await play(script, {
      prompt: "DONE",
      files: { "notes.md": "DONE" },
      memoryFile: "notes.md",
      maxIterations: 1,
    });
    expect(result).toMatchObject({ status: "limit", reason: "max_iterations" });
  });

  test("a near miss is answered with the exact form, and a question with the news that nobody is there", async () => {
    const { briefings, result } = await play(["It is done, I think.", "Should I use tabs?", "DONE"]);
    expect(briefings[1]).toContain("<promise>DONE</promise>");
    expect(briefings[2]).toContain("nobody is there");
    expect(result).toMatchObject({ status: "completed", iterations: 3 });
  });

  test("a blocked model's question is the result's text", async () => {
    const { result, requests } = await play(["Which database?\n<promise>BLOCKED</promise>"]);
    expect(requests[0].system).toContain("<promise>BLOCKED</promise>");
    expect(result).toMatchObject({ status: "needs_input", text: "Which database?" });
  });

  test("maxSteps ends the iteration, not the run", async () => {
    const { of, requests, result } = await play((_request, index) => calling(write("n.txt", String(index))), {
      maxSteps: 3,
      maxIterations: 2,
    });
    expect(requests.map(({ messages }) => messages.length)).toEqual([1, 3, 6, 1, 3, 6]);
    expect(of("conversation.ended").map(({ cause }) => cause)).toEqual(["max_steps", "max_steps"]);
    expect(result.reason).toBe("max_iterations");
  });
});

describe("the prompt", () => {
  test("each request extends the one before, byte for byte", async () => {
    const { requests } = await play([calling(write("a", "1")), calling(read("a")), "Not yet.", "DONE"]);
    expect(new Set(requests.map(({ system, tools }) => JSON.stringify([system, tools]))).size).toBe(1);
    expect(requests[2].messages.slice(0, 3)).toEqual(requests[1].messages);
    expect(requests[3].messages).toHaveLength(1);
  });

  test.for([
    [
      { "AGENTS.md": "\uFEFFUse tabs.\r\nAlways.\r\n", "CLAUDE.md": "Use spaces." },
      "(AGENTS.md)\n\nUse tabs.\nAlways.",
    ],
    [{ "CLAUDE.md": "Use {{spaces}} $&." }, "(CLAUDE.md)\n\nUse {{spaces}} $&."],
    [{ "agents.md": "Lower case." }, "(agents.md)\n\nLower case."],
  ])("project instructions come from %j", async ([files, ending]) => {
    const { requests } = await play(["DONE"], { files });
    expect(requests[0].system).toContain(`${ending}\n\n# How to work`);
  });

  test("continue keeps one conversation, until it overflows", async () => {
    const overflow = new ProviderError("Too long.", { kind: "context_overflow" });
    const { requests } = await play(["One.", "Two.", overflow, "DONE"], { continue: true, maxUnchanged: 0 });
    expect(requests.map(({ messages }) => messages.length)).toEqual([1, 3, 5, 1]);
    expect(requests[1].messages[2].text).not.toContain("fix the tests");
    expect(requests[3].messages[0].text).toContain("fix the tests");
  });
});

describe("a model that stumbles", () => {
  test("is told about an unknown tool and bad arguments, and goes on", async () => {
    const { requests, result } = await play([
      calling({ name: "rm_rf" }, { name: "read_file", input: { file: 1 } }),
      "DONE",
    ]);
    const [unknown, invalid] = requests[1].messages.slice(2);
    expect(unknown).toMatchObject({ isError: true, text: expect.stringContaining("read_file, write_file") });
    expect(invalid).toMatchObject({ isError: true, text: expect.stringContaining("path") });
    expect(result.status).toBe("completed");
  });

  test("never has a call run from a reply that was cut off", async () => {
    const { result, told } = await play([{ ...calling(write("half.txt", "ha")), stop: "length" }, "DONE"]);
    expect(told(1)).toContain("smaller pieces");
    expect(result.filesChanged).toEqual([]);
  });

  test.for([
    ["empty_replies", "", 4, "empty replies"],
    ["cut_off", { text: "And", stop: "length" }, 4, "output limit"],
    ["bad_calls", calling({ name: "nope" }), 4, "--tool-protocol text"],
    [
      "bad_calls",
      new ProviderError("Bad call.", { kind: "bad_request", problem: "malformed_call" }),
      4,
      "valid tool call",
    ],
    ["refusal", { text: "No.", stop: "refusal" }, 2, "refused"],
    ["context_overflow", new ProviderError("Too long.", { kind: "context_overflow" }), 1, "--context-window"],
  ])("with %s for ever is stopped with a diagnosis", async ([cause, reply, requestsEach, diagnosis]) => {
    const { of, requests, result } = await play([reply]);
    expect(of("conversation.ended").map((event) => event.cause)).toEqual([cause, cause, cause]);
    expect(requests).toHaveLength(3 * requestsEach);
    expect(result).toMatchObject({ status: "stalled", detail: expect.stringContaining(diagnosis) });
  });

  test("has a call that it wrote as text run, under the same policy", async () => {
    const asText = ({ name, input }) => `<tool_call>${JSON.stringify({ name, arguments: input })}</tool_call>`;
    const { of, text } = await play([asText(write("a.txt", "hi")), asText(shell("date")), "DONE"], {
      disallowedTools: "Bash(date)",
    });
    expect(text("a.txt")).toBe("hi");
    expect(of("tool.refused")).toMatchObject([{ summary: "date" }]);
  });

  test("gets the text protocol when its server takes no tools", async () => {
    const refusal = new ProviderError("No tools.", { kind: "bad_request", problem: "tools_unsupported" });
    const call = '<tool name="write_file"><path>a.py</path><content>print(1 < 2 & "</b>")</content></tool>';
    const { requests, text } = await play([refusal, call, "DONE"]);
    expect(requests.map(({ tools }) => tools.length)).toEqual([5, 0, 0]);
    expect(text("a.py")).toBe('print(1 < 2 & "</b>")');
  });

  test("that repeats a call with one result is nudged, then cut short", async () => {
    const { of, requests, told } = await play([calling(read("a"))], { files: { a: "same" }, maxIterations: 1 });
    expect(told(3)).toContain("same result 3 times");
    expect(requests).toHaveLength(6);
    expect(of("conversation.ended")).toMatchObject([{ cause: "repeating" }]);
  });

  test("is not taken for repeating when it runs the same test after each new edit", async () => {
    const script = (_request, index) =>
      index > 19 ? "DONE" : calling(index % 2 ? read("a") : write(`f${index}`, "x"));
    const { requests, result } = await play(script, { files: { a: "same" } });
    expect(requests.at(-1).messages.filter(({ role }) => role === "user")).toHaveLength(1);
    expect(result).toMatchObject({ status: "completed", iterations: 1 });
  });
});

describe("a stuck run", () => {
  test("warns the model one iteration before it stalls, and its notes are no progress", async () => {
    const { briefings, result } = await play(
      eachIteration((n) => shell(`echo ${n} >> notes.md`)),
      { memoryFile: "notes.md" },
    );
    expect(briefings.map((text) => text.includes("stuck"))).toEqual([false, false, true]);
    expect(result).toMatchObject({ status: "stalled", reason: "no_change", iterations: 3, filesChanged: [] });
  });

  test("leaves nothing that ends a new run of the task, and nor does a completed one", async () => {
    const { cwd } = await play(["DONE"]);
    for (const _ of [1, 2])
      expect((await play(["Hmm."], { cwd })).result).toMatchObject({ status: "stalled", iterations: 3 });
  });

  test("is not one that commits its work", async () => {
    const commit = (n) =>
      shell(`echo ${n} > n && git add n && git -c user.name=t -c user.email=t@example.com commit -qm ${n}`);
    const { cwd, result } = await play(eachIteration(commit), { cwd: tempRepository({ n: "0" }), maxIterations: 4 });
    expect(git(cwd, "log", "--format=%s")).toBe("4\n3\n2\n1\nStart\n");
    expect(result.reason).toBe("max_iterations");
  });

  test("that flips between two states is stopped", async () => {
    const { result } = await play(eachIteration((n) => write("a.txt", String(n % 2))));
    expect(result).toMatchObject({ status: "stalled", reason: "flipping", detail: expect.stringContaining("a.txt") });
  });

  test("goes to the stronger model before giving up", async () => {
    const { result } = await play(["Hmm."], { escalate: scriptedProvider(["DONE"], { id: "scripted/strong" }) });
    expect(result).toMatchObject({ status: "completed", iterations: 4 });
  });
});

describe("the context window", () => {
  const big = Object.fromEntries(
    Array.from({ length: 30 }, (_, n) => [`f${n}`, `${`line of file ${n}\n`.repeat(200)}`]),
  );

  test("old results become stubs, rarely, and the newest stay whole", async () => {
    const script = (_request, index) => (index < 30 ? calling(read(`f${index}`)) : "DONE");
    const { of, requests } = await play(script, { files: big, contextWindow: 20_000 });
    expect(of("context.trimmed").length).toBeGreaterThan(0);
    expect(of("context.trimmed").length).toBeLessThan(4);
    for (const [index, { messages }] of requests.slice(1).entries()) {
      expect(messages.at(-1).text).toContain(`line of file ${index}`);
      expect(messages.reduce((chars, { text = "" }) => chars + text.length, 0)).toBeLessThan(20_000 * 3.5);
    }
    expect(requests.at(-1).messages[2].text).toContain("removed to save room");
  });

  test("one result is cut to its share of a small window", async () => {
    const { of } = await play([calling(shell("cat f0")), calling(read("f0")), "DONE"], {
      files: big,
      contextWindow: 2000,
    });
    const [printed, page] = of("message").flatMap(({ message }) => (message.role === "tool" ? message.text : []));
    expect(printed).toContain("characters left out");
    expect(printed.length).toBeLessThan(1900);
    expect(page).toMatch(/^(line of file 0\n)+\[Lines 1-\d+ of 200/);
  });

  test("a server that silently cuts the prompt is noticed", async () => {
    const { of } = await play([{ text: "DONE", usage: { input: 2048 } }], { prompt: "word ".repeat(10_000) });
    expect(of("notice")).toMatchObject([{ text: expect.stringContaining("--context-window") }]);
  });
});

describe("a model's commands", () => {
  test("find nothing of the run's own with a recursive grep, unless they ask for it", async () => {
    const script = ["grep -rl needle .", "grep -n needle -R . | wc -l", "grep -rl needle .agentloop"].map((command) =>
      calling(shell(command)),
    );
    const { told } = await play([...script, "DONE"], { prompt: "find the needle", files: { "a.txt": "needle\n" } });
    expect([told(1), told(2).trim()]).toEqual(["./a.txt\nExit code 0", "1\nExit code 0"]);
    expect(told(3)).toContain("journal.jsonl");
  });

  test("and the checks see NO_COLOR only if the user set it, and colour codes never reach the model", async () => {
    const colour = calling(shell(`printf '\\033[31m%s\\033[0m' "\${NO_COLOR-unset}"`));
    const plain = await play([colour, calling(write("a")), "DONE"], { checks: ['test -z "$NO_COLOR"'] });
    expect([plain.told(1), plain.result.verified]).toEqual(["unset\nExit code 0", true]);
    expect((await play([colour, "DONE"], { env: cleanEnv({ NO_COLOR: "yes" }) })).told(1)).toBe("yes\nExit code 0");
  });
});
