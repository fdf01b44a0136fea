import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { resume } from "../../src/index.js";
import { runLayout } from "../../src/journal/layout.js";
import { Unmasker } from "../../src/journal/unmask.js";
import { startRun } from "../../src/run/start.js";
import { loadRun } from "../../src/store/runs.js";
import { sealOf } from "../../src/store/state-folder.js";
import { scriptedProvider } from "../../src/testing.js";
import { findSecrets } from "../../src/workspace/secrets.js";
import { holds } from "../parsers/support.js";
import { user } from "../support/cli.js";
import { cleanEnv, git, tempFolder, tempRepository, writeFiles } from "../support/folders.js";
import { calling, journalPath, readEvents, shell, write } from "../support/process.mjs";
import { collect, play } from "../support/runs.js";

const MASK = "[masked secret]";
const PASSWORD = "dummy_pw_123";
const TOKEN = `ghp_${"a1B2c3".repeat(6)}`;
const ENV = { ".env": `DB_PASSWORD=${PASSWORD}\n` };
/** Notes the length of each value that it is given. */
const CHECKER = { "t.sh": 'echo "$1" | wc -c | tr -d " " >> lengths; test -f ready\n' };
const FINISH = [calling(write("ready")), "DONE"];

async function goOn(cwd, script, options = {}) {
  const provider = scriptedProvider(script);
  const { runId } = readEvents(cwd)[0];
  const run = await collect(resume(runId, { provider, cwd, env: cleanEnv(), maxIterations: 5, ...options }));
  return { ...run, requests: provider.requests };
}

const stopped = (options, files = {}) =>
  play(["DONE"], { files: { ...ENV, ...CHECKER, ...files }, maxIterations: 1, ...options });
const journalOf = (cwd) => readFileSync(journalPath(cwd), "utf8");
const lengthsIn = (cwd) => [...new Set(readFileSync(join(cwd, "lengths"), "utf8").trim().split("\n"))];
const rewrite = (cwd, change) =>
  writeFileSync(
    journalPath(cwd),
    change(readEvents(cwd)).reduce((text, event) => `${text}${JSON.stringify(event)}\n`, ""),
  );
const dropReferences = (cwd) => rewrite(cwd, (events) => events.map(({ references, ...event }) => event));

test("a live run's state is the fold of its file, which holds a secret only in a path", async () => {
  const secrets = [PASSWORD, "shop_api", 'q"uo te/1+2', "step-one-22"];
  const word = fc.constantFrom(...secrets, "plain", MASK, encodeURIComponent(secrets[2]));
  const words = fc.array(word, { minLength: 1, maxLength: 3 }).map((parts) => parts.join(" "));
  const texts = fc.array(words, { minLength: 7, maxLength: 7 });
  const property = fc.asyncProperty(texts, fc.constantFrom(PASSWORD, "shop_api", "src"), async (text, folder) => {
    const say = (index) => `echo '${text[index].replaceAll(MASK, "")}'`;
    const cwd = tempFolder({
      ".env": secrets.map((value, index) => `SECRET_${index}='${value}'\n`).join(""),
      "shop_api/a.txt": "a",
      "TODO.md": `- [ ] 1.1 Mend ${text[0]}\n  - **Verify**: \`${say(1)}\`\n`,
    });
    const each = [{ id: "step-one-22", prompt: `Do ${text[2]}`, gate: say(3) }];
    const workflow = {
      steps: [
        { id: "list", each },
        { id: "last", run: `${say(4)} '${MASK}'` },
      ],
    };
    const env = cleanEnv();
    const { handle, hooks } = startRun({
      ...{ cwd, env, workflow, prompt: text[5], tasks: "TODO.md", checks: [say(6)], protect: ["shop_api/a.*"] },
      provider: scriptedProvider([calling(write(`${folder}/b.txt`, text[0]), shell(say(1))), `${text[2]}\nDONE`]),
      sandbox: "off",
    });
    const live = new Map();
    const keep = async (state) => void live.set(state.seq, state);
    hooks.add({ beforeRequest: keep, afterWork: keep });
    const result = await handle.result;
    expect([result.status, result.filesChanged], result.detail).toEqual([
      "completed",
      expect.arrayContaining([`${folder}/b.txt`]),
    ]);

    const masker = await findSecrets({ root: cwd, env, secrets: [], passEnv: [] });
    const unmasker = new Unmasker(masker, await sealOf(runLayout(cwd, handle.id).dir));
    const [whole, masked] = [new Map(), new Map()];
    await loadRun(cwd, handle.id, (_, state) => whole.set(state.seq, state), unmasker.unmask.bind(unmasker));
    await loadRun(cwd, handle.id, (_, state) => masked.set(state.seq, state));
    expect(live.size).toBeGreaterThan(3);
    for (const [seq, state] of live) {
      expect(whole.get(seq)).toEqual(state);
      expect([masked.get(seq).files, masked.get(seq).spec.settings]).toEqual([state.files, state.spec.settings]);
    }
    expect(journalOf(cwd)).not.toMatch(/(?:dummy_pw_123|shop_api)(?!\/)|uo te|uo%20te/);
  });
  await holds(property, 6);
});

describe("a secret in a command", () => {
  const check = `sh t.sh ${PASSWORD}`;
  const flow = (secret) =>
    `steps:\n  - { id: work, prompt: Work., checks: [test -f ready] }\n  - { id: try, gate: "sh t.sh ${secret}", run: "sh t.sh ${secret}" }\n`;
  const list = (secret) => `- [ ] 1.1 Work\n  - **Verify**: \`sh t.sh ${secret}\`\n`;

  test.for([
    ["a check", { checks: [check] }, {}],
    [
      "a workflow's variable",
      { workflow: "w.yaml", vars: { pw: PASSWORD }, checks: ["test -f ready"] },
      { "w.yaml": `vars: { pw: x }\n${flow("{{pw}}")}` },
    ],
    ["a task's check", { tasks: "TODO.md" }, { "TODO.md": list(PASSWORD) }],
  ])("is there again after a resume: %s", async ([, options, files]) => {
    const { cwd } = await stopped(options, files);
    const { result, events, requests } = await goOn(cwd, FINISH);
    expect([result.status, result.verified, lengthsIn(cwd)], result.detail).toEqual(["completed", true, ["13"]]);
    expect(JSON.stringify([journalOf(cwd), events, result, requests])).not.toContain(PASSWORD);
    expect(JSON.stringify(events)).not.toContain("digest");
  });

  test.for([
    ["a workflow", { workflow: "w.yaml", checks: ["test -f ready"] }, { "w.yaml": flow(TOKEN) }],
    ["a task list", { tasks: "TODO.md" }, { "TODO.md": list(TOKEN) }],
  ])("that no variable holds is read again from %s", async ([, options, files]) => {
    const { cwd } = await stopped(options, files);
    const { result } = await goOn(cwd, FINISH);
    expect([result.status, lengthsIn(cwd), journalOf(cwd).includes(TOKEN)], result.detail).toEqual([
      "completed",
      ["41"],
      false,
    ]);
  });

  test.for([
    ["is gone", ""],
    ["was changed", "DB_PASSWORD=x;true;#abc\n"],
  ])("whose variable %s stops the resume until it is set again", async ([, text]) => {
    const { cwd } = await stopped({ checks: [check] });
    writeFiles(cwd, { ".env": text });
    const refused = await goOn(cwd, FINISH);
    expect([refused.result.reason, refused.requests]).toEqual(["invalid_usage", []]);
    expect(refused.result.detail).toMatch(/set DB_PASSWORD as it was.*give --check again/);
    const { result } = await goOn(cwd, FINISH, { env: cleanEnv({ DB_PASSWORD: PASSWORD }) });
    expect([result.verified, lengthsIn(cwd)]).toEqual([true, ["13"]]);
  });

  test("in a journal with no references is given again, once, and stays masked", async () => {
    const { cwd } = await stopped({ checks: [check] });
    dropReferences(cwd);
    for (const checks of [undefined, [`sh t.sh ${MASK}`]])
      expect((await goOn(cwd, FINISH, { checks })).result.detail).toContain("give --check again");
    expect((await goOn(cwd, ["DONE"], { checks: [check], maxIterations: 2 })).result.reason).toBe("max_iterations");
    const { result } = await goOn(cwd, FINISH);
    expect([result.proof.level, lengthsIn(cwd)]).toEqual(["proven", ["13"]]);
    expect(journalOf(cwd)).not.toMatch(/dummy_pw|were replaced/);
  });

  test("is not handed to a journal that was recorded elsewhere, even after it has been resumed here", async () => {
    const elsewhere = await stopped({ checks: [check] });
    const cwd = tempFolder();
    cpSync(elsewhere.cwd, cwd, { recursive: true });
    rmSync(join(cwd, "lengths"));
    expect((await goOn(cwd, FINISH, { sandbox: "off" })).result.reason).toBe("invalid_usage");
    await goOn(cwd, ["DONE"], { sandbox: "off", checks: ["false"], maxIterations: 2 });
    const { result, events } = await goOn(cwd, ["DONE"], { maxIterations: 3 });
    expect([result.reason, existsSync(join(cwd, "lengths"))]).toEqual(["max_iterations", false]);
    expect(JSON.stringify(events)).not.toContain(PASSWORD);
  });

  test("is told from the words of a mask that the user wrote", async () => {
    const { cwd } = await stopped({ checks: [`sh t.sh '${MASK}'`] });
    expect((await goOn(cwd, FINISH)).result.verified).toBe(true);
  });
});

describe("a tool call", () => {
  test.for([
    ["runs with its secret", PASSWORD, `${PASSWORD}\n`],
    ["is not run when its secret cannot be found", TOKEN, undefined],
  ])("that was waiting when the run was killed %s", async ([, secret, content]) => {
    const { cwd } = await play([calling(write("out.txt", `${secret}\n`)), "DONE"], { files: ENV });
    rewrite(cwd, (events) =>
      events.slice(
        0,
        events.findIndex(({ type }) => type === "tool.started"),
      ),
    );
    rmSync(join(cwd, "out.txt"));
    const { requests } = await goOn(cwd, ["DONE"]);
    expect(existsSync(join(cwd, "out.txt")) ? readFileSync(join(cwd, "out.txt"), "utf8") : undefined).toBe(content);
    expect(requests[0].messages.at(-1).text).toMatch(content ? /^Created/ : /Send it again/);
  });

  test("that copies a mask into a command or a path is refused, unless the model was shown none", async () => {
    const copy = (name) => calling(shell(`echo '${MASK}' > ${name}`));
    const script = [copy("own"), calling(shell("cat .env")), copy("copied"), calling(write(`${MASK}/a`)), "DONE"];
    const { result, told } = await play(script, { files: ENV });
    expect(result.filesChanged).toEqual(["own"]);
    expect([told(3), told(4)]).toEqual(Array(2).fill(expect.stringContaining("only stands for a secret")));
  });
});

describe("a folder that is named like a password", () => {
  const files = { ".env": "POSTGRES_PASSWORD=shop_api\n", "shop_api/a.txt": "mine\n", "shop_api/b.txt": "mine\n" };

  test("stays protected after a resume, and is diffed and undone by a command that knows no secret", async () => {
    const me = await user(["Working.", calling(shell("for f in shop_*/*; do echo model > $f; done")), "DONE"], {
      files,
    });
    await me.run("-p", "x", "--protect", "shop_api/a.txt", "--max-iterations", "1");
    expect((await me.cli("resume", "--max-iterations", "2")).code).toBe(0);
    expect([me.text("shop_api/a.txt"), me.text("shop_api/b.txt")]).toEqual(["mine\n", "model\n"]);
    expect((await me.cli("diff")).stdout).toContain("+++ b/shop_api/b.txt");
    expect([(await me.cli("undo")).code, me.text("shop_api/b.txt")]).toEqual([0, "mine\n"]);
  });

  test("stays protected where an older journal masked it", async () => {
    const { cwd } = await play(["Working."], { files, protect: ["shop_api/a.txt"], maxIterations: 1 });
    writeFileSync(journalPath(cwd), journalOf(cwd).replaceAll("shop_api", MASK));
    const { result } = await goOn(cwd, [calling(shell("for f in shop_*/*; do echo model > $f; done")), "DONE"]);
    expect([result.status, result.filesChanged]).toEqual(["completed", ["shop_api/b.txt"]]);
  });

  test("is undone where an older journal masked it", async () => {
    const me = await user([calling(shell("for f in shop_*/*; do echo model > $f; done")), "DONE"], { files });
    await me.run("-p", "x");
    writeFileSync(journalPath(me.cwd), journalOf(me.cwd).replaceAll("shop_api", MASK));
    expect([(await me.cli("undo")).code, me.text("shop_api/b.txt")]).toEqual([0, "mine\n"]);
  });

  test("is found again in a branch's name, which an older journal masked", async () => {
    const cwd = tempRepository({ ...files, ".gitignore": ".env\n" });
    await play(["Working."], { cwd, branch: "fix/shop_api", maxIterations: 1 });
    dropReferences(cwd);
    const { result } = await goOn(cwd, ["DONE"]);
    expect([result.status, git(cwd, "branch", "--show-current")]).toEqual(["completed", "fix/shop_api\n"]);
  });

  test("can be read in the paths that the model sees, and nowhere else", async () => {
    const command = "cat .env; cut -d= -f2 .env; ls -p; ls shop_*/a.txt; touch $(cut -d= -f2 .env).log; ls *.log";
    const { told } = await play([calling(shell(command)), "DONE"], { files });
    expect(told(1).split("\n").slice(0, 5)).toEqual([
      `POSTGRES_PASSWORD=${MASK}`,
      MASK,
      "shop_api/",
      "shop_api/a.txt",
      `${MASK}.log`,
    ]);
  });

  test("is masked the same in a stream, however that is cut", async () => {
    const root = join(
      tempFolder({ "my work/shop_api/shop_api/a": "", "my work/shop_api/shop_api.py": "" }),
      "my work/shop_api",
    );
    const { mask, maskStream } = await findSecrets({ root, env: { PASSWORD: "shop_api" }, secrets: [], passEnv: [] });
    expect(mask(`${root}/x shop_api.py. shop_api.js u:shop_api@h/shop_api`)).toBe(
      `${root}/x shop_api.py. ${MASK}.js u:${MASK}@h/${MASK}`,
    );
    const pieces = fc.array(fc.constantFrom("shop_api", "shop_", "/", ".py", " ", "=", "a", "\n", root), {
      maxLength: 10,
    });
    const property = fc.property(pieces, fc.integer({ min: 1, max: 12 }), (parts, size) => {
      const [text, stream] = [parts.join(""), maskStream()];
      const chunks = text.match(new RegExp(`.{1,${size}}`, "gs")) ?? [];
      expect(chunks.map((chunk) => stream.push(chunk)).join("") + stream.flush()).toBe(mask(text));
    });
    holds(property, 1000);
  });
});
