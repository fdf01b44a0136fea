import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { addressOf } from "../support/browser.mjs";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { calling, journalPath, read, readEvents, shell, until, write } from "../support/process.mjs";
import { repository } from "../support/repository.js";
import { team, valkey } from "../worker/support.js";
import { clientOf, heldReply, inTurn, serve } from "./support.js";

/** A run that has ended, and a dashboard on its folder. */
async function afterRun(script, flags = [], options = {}) {
  const me = await user(script, options);
  const { runId } = (await me.run("-p", "private task", ...flags, ...JSON_OUTPUT)).json;
  return { me, runId, web: await serve(me) };
}

describe("access", () => {
  test("without the token, or from another site, nothing is read and nothing is done", async () => {
    const { me, runId, web } = await afterRun(["Which?\n<promise>BLOCKED</promise>"]);
    const run = `/api/runs/${runId}`;
    const reads = ["/", "/api/runs", run, `${run}/transcript`, `${run}/entry?seq=1`, `${run}/changes`, "/api/jobs"];
    const writes = [`${run}/steer`, `${run}/stop`, `${run}/resume`, "/api/jobs/abcd/cancel", "/api/jobs/abcd/retry"];
    const body = '{"text":"x"}';
    for (const [headers, status] of [
      [{ authorization: undefined }, 401],
      [{ authorization: "Bearer " }, 401],
      [{ authorization: `Bearer ${"0".repeat(web.token.length)}` }, 401],
      [{ authorization: `Bearer ${web.token}0` }, 401],
      [{ host: `site.example:${web.port}` }, 403],
      [{ host: `localhost.site.example:${web.port}` }, 403],
      [{ origin: "https://site.example" }, 403],
      [{ origin: "http://127.0.0.1:1" }, 403],
      [{ origin: "null" }, 403],
    ]) {
      for (const path of [...reads, ...writes]) {
        const answer = await web.ask(path, { headers, body: writes.includes(path) ? body : undefined });
        expect([path, headers, answer.status]).toEqual([path, headers, status]);
        expect(answer.text).not.toMatch(new RegExp(`private|${web.token}`));
      }
    }
    const inAddress = await web.ask(`${run}/resume?token=${web.token}`, { body, headers: { authorization: "" } });
    expect(inAddress.status).toBe(401);
    expect(me.server.requests).toHaveLength(1);

    const tunnelled = { host: "localhost:9", origin: "http://localhost:9" };
    expect((await web.ask("/api/runs", { headers: tunnelled })).text).toContain("private task");
  });

  test("a wrong request gets its cause, and the dashboard goes on", async () => {
    const { runId, web } = await afterRun(["DONE"]);
    const run = `/api/runs/${runId}`;
    for (const [path, body, status, cause] of [
      ["/api/runs/..%2F..%2Fx", undefined, 400, "There is no run"],
      [`${run}/../../../package.json`, undefined, 404, "nothing at this address"],
      ["/api/jobs", undefined, 400, "is in no git repository"],
      ["//", undefined, 400, "malformed"],
      [`${run}?since=-1`, undefined, 400, "since must be a whole number"],
      [`${run}/entry?seq=9999`, undefined, 404, "no such entry"],
      [`${run}/changes?iteration=7`, undefined, 400, "iteration"],
      [`${run}/stop`, undefined, 404, "nothing at this address"],
      [`${run}/steer`, "{", 400, "must be JSON"],
      [`${run}/steer`, '{"text":" "}', 400, "empty"],
      [`${run}/steer`, JSON.stringify({ text: "x".repeat(20_001) }), 413, "at most 20,000 characters"],
      [`${run}/steer`, '{"text":"more"}', 400, "is complete"],
      [`${run}/resume`, '{"text":"more"}', 400, "is complete"],
    ]) {
      expect([path, await web.ask(path, { body })]).toMatchObject([
        path,
        { status, text: expect.stringContaining(cause) },
      ]);
    }
  });
});

describe("the command", () => {
  test("serve prints only its address, has a new token each time, and writes nothing", async () => {
    const me = await user();
    const [first, second] = await Promise.all([serve(me), serve(me)]);
    expect(first.token).not.toBe(second.token);
    expect(await first.get()).toMatchObject({ runs: [] });
    first.child.kill("SIGINT");
    expect(await first.ended).toMatchObject({ code: 0, stdout: `${first.url}\n` });
    expect(me.has(".agentloop")).toBe(false);
  });

  test("a port that cannot be had is refused before anything runs", async () => {
    const me = await user();
    const { port } = await serve(me);
    for (const [args, cause] of [
      [["--serve", "--port", port], `Port ${port} is in use`],
      [["--serve", "--port", "70000"], "from 0 to 65535"],
      [["--port", "0"], "Add --serve"],
    ]) {
      expect(await me.run("-p", "x", ...args)).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
    }
    expect(me.server.requests).toEqual([]);
  });

  test("--serve keeps standard output for the result, and ends with the run", async () => {
    const last = heldReply();
    const me = await user(inTurn(last.reply));
    const started = me.startRun("-p", "x", "--serve", "--port", "0", ...JSON_OUTPUT);
    const web = clientOf(await addressOf(started));
    await until(async () => (await web.get()).runs[0]?.status === "running");
    last.give("DONE");
    expect(await started.ended).toMatchObject({ code: 0, json: { status: "completed" } });
    expect(readFileSync(journalPath(me.cwd), "utf8")).not.toContain(web.token);
  });
});

describe("reading", () => {
  test("pages of the transcript join without a gap in either direction, and search finds deep text", async () => {
    const files = { "long.txt": `${"filler line\n".repeat(1000)}a (Needle) here\n` };
    const many = Array.from({ length: 230 }, (_, n) => read(`missing-${n}.txt`));
    const { runId, web } = await afterRun([calling(read("long.txt"), ...many), "DONE"], [], { files });
    const page = (query) => web.get(`${runId}/transcript?${new URLSearchParams(query)}`);
    const [forward, backward] = [[], []];
    for (let at = { through: 0, hasMore: true }; at.hasMore; forward.push(...at.entries))
      at = await page({ after: at.through });
    for (let at = { hasMore: true }; at.hasMore; backward.unshift(...at.entries))
      at = await page(backward[0] ? { before: backward[0].seq } : {});
    expect(backward).toEqual(forward);
    expect(forward.filter(({ kind }) => kind === "tool").map(({ subject }) => subject)).toEqual([
      "long.txt",
      ...many.map(({ input }) => input.path),
    ]);

    const { entries } = await page({ search: "(needle)" });
    expect(entries).toMatchObject([{ subject: "long.txt" }]);
    expect(entries[0].passages.at(-1)).toMatchObject({ isCut: true, text: expect.stringContaining("(Needle)") });
    const whole = await web.get(`${runId}/entry?seq=${entries[0].seq}`);
    expect(whole.passages.at(-1).text.match(/filler/g)).toHaveLength(1000);
  });

  test("a refused call is told from one that failed", async () => {
    const script = [calling(shell("touch a.txt"), read("missing.txt")), "DONE"];
    const { runId, web } = await afterRun(script, ["--disallowed-tools", "Bash(touch *)"]);
    expect((await web.get(`${runId}/transcript?only=tools`)).entries).toMatchObject([
      { title: "run_command", tone: "red", isRefused: true },
      { title: "read_file", tone: "red", isRefused: false },
    ]);
  });

  test("the timeline nests iterations in tasks, and adds up to the result", async () => {
    const script = [calling(write("a.txt", "a\n")), "DONE", "Not yet.", calling(write("ü b.txt", "b\n")), "DONE"];
    const me = await user(script, { files: { "PLAN.md": "- [ ] First\n- [ ] Second\n" } });
    const { runId, usage } = (await me.run("--tasks", "PLAN.md", "--check", "test -f a.txt", ...JSON_OUTPUT)).json;
    const web = await serve(me);
    const { spans, tasks, seq } = await web.get(runId);
    const under = ({ id }) => spans.filter(({ parent }) => parent === id).map(({ outcome }) => outcome);
    const ofKind = (wanted) => spans.filter(({ kind }) => kind === wanted);
    expect(ofKind("task").map((task) => [task.name, under(task)])).toEqual([
      ["First", ["completed"]],
      ["Second", ["unfinished", "completed"]],
    ]);
    expect(tasks).toEqual({ done: 2, total: 2 });
    expect(ofKind("iteration").reduce((sum, { tokens }) => sum + tokens, 0)).toBe(usage.input + usage.output);
    expect((await web.get(`${runId}?since=${seq}`)).spans).toEqual([]);
    expect((await web.get(`${runId}/changes?iteration=3`)).files).toContainEqual(
      expect.objectContaining({ path: "ü b.txt", added: 1, lines: ["@@ -0,0 +1 @@", "+b"] }),
    );
  });

  test("the runs of parallel tasks are listed under their parent, each by its task", async () => {
    const cwd = repository({ "PLAN.md": "- [ ] First\n- [ ] Second\n" });
    const script = ({ index, messages }) => (messages.at(-1).role === "tool" ? "DONE" : calling(write(`${index}.txt`)));
    const { runId, web } = await afterRun(script, ["--tasks", "PLAN.md", "--parallel", "2"], { cwd });
    const members = (await web.get()).runs.filter(({ parent }) => parent === runId);
    expect(members.map(({ task }) => task).sort()).toEqual(["First", "Second"]);
  });

  test("a journal may be half written, damaged, and then saved again with a BOM and CRLF", async () => {
    const { me, runId, web } = await afterRun([calling(shell("echo hello")), "DONE"]);
    const path = journalPath(me.cwd);
    const [whole, clean] = [readFileSync(path, "utf8"), await web.get(`${runId}/transcript`)];
    writeFileSync(path, whole.slice(0, -20));
    expect(await web.get(runId)).toMatchObject({ status: "interrupted" });
    appendFileSync(path, whole.slice(-20));
    expect(await web.get(`${runId}/transcript`)).toEqual(clean);

    writeFileSync(path, whole.replace(/^.*"tool.started".*$/m, "oops"));
    expect(await web.get(runId)).toMatchObject({ status: "damaged", detail: expect.stringContaining("is not JSON") });

    writeFileSync(path, `\uFEFF${whole.replaceAll("\n", "\r\n\r\n")}`);
    expect(await web.get(`${runId}/transcript`)).toEqual(clean);
    writeFileSync(path, whole);
    expect(await web.get(`${runId}/transcript`)).toEqual(clean);
    writeFileSync(path, whole.replaceAll("\n", "\r\n"));
    expect(await web.get(`${runId}/transcript`)).toEqual(clean);
    expect(await web.get(runId)).toMatchObject({ status: "completed" });
  });
});

test("a run that is answered in the dashboard outlives it", async () => {
  const last = heldReply();
  const { me, runId, web } = await afterRun(inTurn("Which flag?\n<promise>BLOCKED</promise>", last.reply));
  expect(await web.post(`${runId}/resume`, "--force $(touch x)")).toMatchObject({ status: 200 });
  expect(await web.post(`${runId}/resume`, "again")).toMatchObject({ status: 400 });
  web.child.kill("SIGTERM");
  await web.ended;
  last.give("DONE");
  await until(() => readEvents(me.cwd).at(-1).result?.status === "completed");
  expect(JSON.stringify(me.server.requests[1].messages)).toContain("--force $(touch x)");
});

test("a queue on a server is listed, and its outage leaves the runs readable", async (context) => {
  const [server, me] = [await valkey(context), await team()];
  const id = await me.add("Paint it", "--queue", server.url);
  const web = await serve(me, "--queue", server.url);
  expect(JSON.parse((await web.ask("/api/jobs")).text)).toMatchObject({ counts: { queued: 1 }, jobs: [{ id }] });
  await server.kill();
  expect((await web.ask("/api/jobs")).text).toContain("cannot be reached");
  expect(await web.get()).toMatchObject({ runs: [] });
});
