// One seeded round: the built CLI works and commits, while a user works in the same folder and kills it now and then.
import assert from "node:assert/strict";
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { MARK, marksIn, User } from "./beside-user.mjs";
import { startChatServer } from "./chat-server.mjs";
import { seededRandom } from "./kill-and-resume.mjs";
import { calling, shell, spawnCli, until, write } from "./process.mjs";

/** A killed run's command may have written for this long. */
const AFTER_KILL_MS = 700;
/** What is saved at this moment looks like the command's own work. */
const IN_COMMAND = "in a command";
const REVIEW_THEN_BUILD = `steps:
  - { id: look, readOnly: true, prompt: Look., promise: DONE }
  - { id: build, prompt: Build., promise: DONE }
`;
const WAYS = [
  ["-p", "Work."],
  ["-p", "Work.", "--protect", "locked.txt"],
  ["-p", "Work.", "--check", "test -f notes.txt"],
  ["--workflow", "w.yaml"],
  ["--tasks", "TODO.md"],
];

function seeded(seed) {
  const next = seededRandom(seed);
  const below = (limit) => Math.floor(next() * limit);
  return { below, pick: (list) => list[below(list.length)] };
}

/** Throws if a promise is broken. Returns counts of what happened. `base` is an empty folder. */
export async function playRound({ seed, base }) {
  const random = seeded(seed);
  const env = { PATH: process.env.PATH, HOME: join(base, "home") };
  const gates = join(base, "gates");
  for (const folder of [env.HOME, gates]) mkdirSync(folder);
  const user = new User(base, env, random, { "w.yaml": REVIEW_THEN_BUILD, "TODO.md": "- [ ] One\n- [ ] Two\n" });
  const counts = {};
  const story = [];
  const count = (name, more = 1) => {
    counts[name] = (counts[name] ?? 0) + more;
  };
  const act = (moment) => {
    const names = Array.from({ length: 1 + random.below(2) }, () => user.act(moment));
    story.push(`user: ${names}, ${moment}`);
    for (const name of names) count(name);
    return names;
  };
  /** What a command wrote just before a kill or a stash. No checkpoint holds it as the run's. */
  const unsaved = new Set();
  let running;
  let afterKill;
  const kill = (waitMs) => {
    story.push("kill");
    count("kill");
    afterKill = waitMs;
    running.child.kill("SIGKILL");
  };

  let [steps, gating] = [0, Promise.resolve()];
  const server = await startChatServer(({ index }) => {
    if (index < 12 && random.below(10) === 0) return kill(0) ?? { hang: true };
    if (index < 12 && random.below(2)) act("in a request");
    if (++steps % 5 === 0 || index > 12) return "DONE";
    const call = nextCall(random, `R${index}`, index);
    story.push(`run: ${call.input.command ?? call.input.path}`);
    if (!call.input.command || random.below(3)) return calling(call);
    const [entered, opened] = [join(gates, `in-${index}`), join(gates, `out-${index}`)];
    const isKilled = random.below(4) === 0;
    gating = until(() => existsSync(entered)).then(() => {
      if (isKilled) unsaved.add(`R${index}`);
      if (isKilled) kill(AFTER_KILL_MS);
      else if (act(IN_COMMAND).includes("stash")) unsaved.add(`R${index}`);
      writeFileSync(opened, "");
    });
    return calling(shell(`${call.input.command}; touch ${entered}; until [ -e ${opened} ]; do sleep 0.02; done`));
  });
  const cli = (...args) => {
    running = spawnCli([...args, "--output-format", "json"], { cwd: user.cwd, env });
    return running.ended;
  };

  try {
    const way = random.pick(WAYS);
    story.push(way.join(" "));
    if (random.below(2)) act("before the run");
    user.switchBack();
    let ended = await cli(...way, "--commit", "--writable-path", gates, ...server.flags);
    for (let resumes = 0; ended.code !== 0; resumes++) {
      assert.ok(resumes < 12, `The run does not end: ${ended.stdout}${ended.stderr}`);
      await gating;
      if (afterKill === undefined) assert.match(ended.stdout + ended.stderr, /Switch (?:back|to it)/);
      else await sleep(afterKill).then(() => act("stopped"));
      afterKill = undefined;
      user.switchBack();
      ended = await cli("resume");
    }
    await judge(user, ended.json, { cli, count, unsaved });
    return counts;
  } catch (error) {
    error.message += `\n${story.join("\n")}`;
    throw error;
  } finally {
    running?.child.kill("SIGKILL");
    server.close();
  }
}

function nextCall(random, mark, index) {
  const line = random.below(10);
  return random.pick([
    write(`made-${index}.txt`, `${mark}\n`),
    { name: "edit_file", input: { path: "shared.txt", old_text: `line ${line}:`, new_text: `line ${line}: ${mark}` } },
    shell(`echo ${mark} > made-${index}.txt`),
    shell(`perl -pi -e 's/^line ${line}:/line ${line}: ${mark}/' shared.txt`),
    shell(`echo ${mark} >> ${random.pick(["notes.txt", "locked.txt"])}`),
    shell(random.pick([`echo ${mark} > notes.txt`, "rm -f drafts/mine-*", "ls"])),
  ]);
}

function linesOfRun(user) {
  const found = user.git("grep --untracked -ow R[0-9]*").stdout.matchAll(/^(.+):(R\d+)$/gm);
  return Array.from(found, ([, name, mark]) => ({ name, mark }));
}

async function judge(user, result, { cli, count, unsaved }) {
  const { cwd, removed, written } = user;
  const isAmbiguous = (mark) => written.get(mark) === IN_COMMAND;
  const theirs = [...written.keys()].filter((mark) => !removed.has(mark));
  const lacking = () => {
    const present = marksIn(cwd);
    return theirs.filter((mark) => !present.has(mark));
  };
  count("lines of the user's", theirs.length);
  count("of those, saved in a command", theirs.filter(isAmbiguous).length);

  const patches = result.git.commits.map(({ commit }) => user.git(`show --format= ${commit}`).stdout).join("");
  const marksOf = (sign) =>
    new Set(
      patches
        .match(new RegExp(`^[${sign}].*`, "gm"))
        ?.join()
        .match(MARK),
    );
  const [added, kept] = [marksOf("+"), marksOf("-")];
  const committed = [...added].filter((mark) => written.has(mark) && !kept.has(mark));
  assert.deepEqual(
    committed.filter((mark) => !isAmbiguous(mark)),
    [],
    "The run committed lines of the user's",
  );
  count("saved in a command, and committed", committed.length);

  // Keeping out of the user's way must not cost the run its own work, unless the ending says so.
  const inHead = new Set(user.git("grep -h R HEAD").stdout.match(MARK));
  for (const { name, mark } of linesOfRun(user).filter(({ mark }) => !inHead.has(mark))) {
    if (new RegExp(`stay uncommitted.*${name}`).test(result.detail)) count("lines of the run's left out, and named");
    else if (unsaved.has(mark)) count("lines of a killed or stashed command, taken for the user's");
    else assert.fail(`The run's own ${mark} in ${name} is not committed\n${result.detail}`);
  }

  const before = lacking();
  let undone = await cli("undo");
  const hasAsked = undone.code === 2 && /--keep-edits.*--force/.test(undone.stderr);
  if (hasAsked) undone = await cli("undo", "--keep-edits");
  assert.equal(undone.code, 0, undone.stderr);
  const afterUndo = lacking();
  const undid = afterUndo.filter((mark) => !before.includes(mark));
  assert.deepEqual(
    undid.filter((mark) => !isAmbiguous(mark)),
    [],
    "Undo took lines of the user's",
  );
  count("saved in a command, and undone", undid.length);
  const stays = linesOfRun(user).filter(({ name, mark }) => !undone.json.unparted.includes(name) && !unsaved.has(mark));
  assert.deepEqual(stays, [], "Undo left lines of the run's");
  if (undone.json.files.length > 0) assert.equal((await cli("undo", "--to", "previous")).code, 0);
  assert.deepEqual(lacking(), before, "Taking the undo back did not give the same lines");

  let missing = before.filter((mark) => afterUndo.includes(mark));
  count("brought back by undo", before.length - missing.length);
  const printed = Array.from(result.detail.matchAll(/`agentloop (undo \S+ --kept \d+)`/g), ([, args]) => args);
  for (const args of missing.length > 0 ? [...printed, ...(hasAsked ? ["undo --force"] : [])] : []) {
    assert.equal((await cli(...args.split(" "))).code, 0, args);
    const still = lacking();
    count("brought back by a printed command", missing.filter((mark) => !still.includes(mark)).length);
    missing = missing.filter((mark) => still.includes(mark));
  }
  assert.deepEqual(
    missing.filter((mark) => !isAmbiguous(mark)),
    [],
    `Lines of the user's are lost\n${result.detail}`,
  );
  count("saved in a command, and overwritten by a later one", missing.length);
}
