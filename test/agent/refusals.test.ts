import { expect, test } from "vitest";
import { ProviderError, resume } from "../../src/index.js";
import { scriptedProvider } from "../../src/testing.js";
import { serve } from "../providers/support.js";
import { stream, WIRES } from "../providers/wires.js";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { cleanEnv } from "../support/folders.js";
import { calling, read, write } from "../support/process.mjs";
import { play } from "../support/runs.js";

const REFUSED = { text: "Half a bad", stop: "refusal", refusal: { category: "cyber" } };
const blocked = (refusal, more) => new ProviderError("Blocked.", { kind: "bad_request", refusal, ...more });
const holds = (request, text) => JSON.stringify(request.messages).includes(text);
const other = (script) => scriptedProvider(script, { id: "other/model" });
const switches = (of) => of("model.switched").map(({ reason }) => reason);

test.for([
  ["a refusal", { ...REFUSED, ...calling(write("bad.txt")), usage: { input: 70 } }, "message"],
  ["a filter's error", blocked({ category: "cyber" }, { usage: { input: 70 } }), "model.failed"],
])("%s costs a turn: the model and the user are told, and its tokens count", async ([, first, type]) => {
  const { of, requests, result, told } = await play([first, "DONE"], { maxIterations: 1 });
  expect(result).toMatchObject({ status: "completed", filesChanged: [], usage: { input: 70 } });
  expect(told(1)).toMatch(/category: cyber.*Do not try to get around/);
  expect(holds(requests[1], "Half a bad")).toBe(false);
  expect(of(type).flatMap(({ refusal }) => refusal ?? [])).toEqual([{ category: "cyber" }]);
  expect(result.detail).toContain("scripted/model refused a request (category: cyber).");
});

test("a service's words are one bounded line, with no secret", async () => {
  const key = "dummy-key-0123456789abcdef";
  const refusal = { category: `a\n\u001b[2J${"b".repeat(80)}${key}`, explanation: "c".repeat(5000) };
  const { of, told } = await play([{ ...REFUSED, refusal }, "DONE"], { env: cleanEnv({ SERVICE_TOKEN: key }) });
  expect(of("notice").at(-1).text).toMatch(/^[^\p{C}]{300,500}$/u);
  expect(told(1) + of("notice").at(-1).text).not.toContain("dummy-key");
});

test.for([
  [{ blocked: "request" }, 3],
  [{}, 4],
])("a result that trips a filter is withheld, and the conversation goes on: %j", async ([refusal, count]) => {
  const model = (request) =>
    holds(request, "POISON") ? blocked(refusal) : holds(request, "withheld") ? "DONE" : calling(read("a"));
  const { requests, result } = await play(model, { files: { a: "POISON" }, maxIterations: 1 });
  expect([result.status, requests.length]).toEqual(["completed", count]);
});

test("a check's output that trips a filter is left out of the next opening", async () => {
  const replies = [calling(write("fixed")), "DONE"];
  const model = (request) => (holds(request, "POISON") ? blocked({ blocked: "request" }) : replies.shift());
  const { result } = await play(model, { files: { a: "POISON" }, checks: ["test -e fixed || ! cat a"] });
  expect(result).toMatchObject({ status: "completed", verified: true, iterations: 2 });
});

test("the fallback finishes the conversation, and the first model begins the next", async () => {
  const fallback = other([calling(write("b")), "More to do."]);
  const { of, result } = await play([calling(write("a")), REFUSED, "DONE"], { fallback });
  expect([result.status, switches(of)]).toEqual(["completed", ["fallback", "recovery"]]);
  expect(fallback.requests[0].messages.map(({ role }) => role)).toEqual(["user", "assistant", "tool", "user"]);
});

test("a model that refuses twice in a row is not asked again for that task", async () => {
  const fallback = other(["One.", "Two.", "Three.", "DONE"]);
  const { requests, result } = await play([REFUSED], { fallback, maxUnchanged: 0 });
  expect([result.status, requests.length]).toEqual(["completed", 2]);
});

test("a fallback with a bad key does not end a run that the first model can finish", async () => {
  const fallback = other([new ProviderError("Bad key.", { kind: "auth" })]);
  expect((await play([REFUSED, "DONE"], { fallback })).result.status).toBe("completed");
});

test.for([
  ["with the other limits off", { maxUnchanged: 0, maxIterations: 0 }, 6],
  ["with one step to an iteration", { maxSteps: 1 }, 3],
  [
    "in a step that only has to run",
    { workflow: "w.yaml", files: { "w.yaml": "steps: [{ id: a, prompt: Go, runs: 1 }]" } },
    6,
  ],
  ["in a long list", { tasks: "t.md", files: { "t.md": [..."abcdefgh"].map((n) => `- [ ] ${n}\n`).join("") } }, 18],
])("a model that refuses everything ends the run soon, %s", async ([, options, count]) => {
  const { requests, result } = await play([REFUSED], options);
  expect([result.status, result.reason, requests.length]).toEqual(["stalled", "refusal", count]);
  expect(result.detail).toMatch(/category: cyber[\s\S]*another --model/);
});

test("a resume of a list that was refused takes up the refused tasks too", async () => {
  const { cwd, result } = await play([REFUSED], {
    tasks: "t.md",
    files: { "t.md": "- [ ] a\n- [ ] b\n- [ ] c\n- [ ] d\n" },
  });
  const resumed = await resume(result.runId, { cwd, env: cleanEnv(), provider: scriptedProvider(["DONE"]) }).result;
  expect([result.reason, resumed.status]).toEqual(["refusal", "completed"]);
});

test("when both models refuse, the run ends, and a resume goes on", async () => {
  const fallback = other([blocked({ category: "hate" })]);
  const { cwd, requests, result } = await play([REFUSED], { fallback });
  expect([result.reason, requests.length, fallback.requests.length]).toEqual(["refusal", 5, 2]);
  const provider = scriptedProvider(["DONE"]);
  expect((await resume(result.runId, { cwd, env: cleanEnv(), provider, fallback }).result).status).toBe("completed");
});

test("refusals between good replies do not go on for a whole iteration", async () => {
  const model = (_request, index) => (index % 2 ? REFUSED : calling(write("a", String(index))));
  const { of, requests } = await play(model, { maxIterations: 1 });
  expect([of("conversation.ended")[0].cause, requests.length]).toEqual(["refusal", 10]);
});

test("a resumed conversation stays with the fallback", async () => {
  const fallback = other([new Error("down"), "DONE"]);
  const { cwd, result } = await play([REFUSED], { fallback });
  const provider = scriptedProvider([REFUSED]);
  expect((await resume(result.runId, { cwd, env: cleanEnv(), provider, fallback }).result).status).toBe("completed");
  expect(provider.requests).toEqual([]);
});

test("a resumed conversation keeps a result withheld", async () => {
  const script = [calling(read("a")), blocked({ blocked: "request" }), new Error("down")];
  const { cwd, result } = await play(script, { files: { a: "POISON" } });
  const provider = scriptedProvider(["DONE"]);
  await resume(result.runId, { cwd, env: cleanEnv(), provider }).result;
  expect([holds(provider.requests[0], "POISON"), holds(provider.requests[0], "withheld")]).toEqual([false, true]);
});

test.for([
  ["counted", { input: 1500 }],
  ["not counted", {}],
])("refusals that are %s stop at the budget", async ([, usage]) => {
  // Nothing is reserved for a bare script.
  const { id, generate } = scriptedProvider([{ ...REFUSED, usage }]);
  const { result } = await play(["unused"], { provider: { id, generate }, maxTokens: 7000 });
  expect(result.reason).toBe("max_tokens");
  expect(result.usage.input).toSatisfy((tokens) => tokens > 2000 && tokens < 7000);
});

test("the terminal and status show the category", async () => {
  const { cli } = await user(["unused"], { files: { "s.json": JSON.stringify([REFUSED, "DONE"]) } });
  const { stderr } = await cli("-p", "work", "--provider", "replay", "--model", "s.json");
  expect(stderr).toContain("refused a request (category: cyber)");
  expect((await cli("status")).stdout).toContain("category: cyber");
  const { stdout } = await cli("status", ...JSON_OUTPUT);
  expect(JSON.parse(stdout).refusal).toMatchObject({ category: "cyber" });
});

test("Claude's broken arguments and a filter in mid-stream each cost a turn, and are paid for", async () => {
  const error = { type: "invalid_request_error", message: "Output blocked by content filtering policy" };
  const { url, requests } = await serve(
    stream("anthropic", { calls: [{ id: "t1", name: "write_file", raw: '{"path":"a","content":"say "hi' }] }),
    `${WIRES.anthropic.events({})[0]}event: error\ndata: ${JSON.stringify({ type: "error", error })}\n\n`,
    stream("anthropic", { text: "DONE" }),
  );
  const choice = { provider: "anthropic", model: "claude-sonnet-5-5", baseUrl: url, apiKey: "dummy-key-0123456789" };
  const { result } = await play(["unused"], { ...choice, maxIterations: 1 });
  expect(result).toMatchObject({ status: "completed", filesChanged: [], usage: { input: 300 } });
  expect(requests[2].raw).toMatch(/could not be read.*blocked the last reply/);
});
