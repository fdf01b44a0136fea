import { createHash, randomBytes } from "node:crypto";
import { chmodSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { takeInventory, writeInventory } from "../../src/checkpoints/inventory.js";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { tempFolder, writeFiles } from "../support/folders.js";
import { calling, write } from "../support/process.mjs";
import { open, start, storeOf } from "./support.js";

const gitDirOf = (root) => join(storeOf(root), "store.git");

function filesIn(root, folder, ending = "") {
  const names = readdirSync(join(gitDirOf(root), folder)).filter((name) => name.endsWith(ending));
  return names.map((name) => join(gitDirOf(root), folder, name));
}

function each(folder, ending, harm) {
  return (root) => {
    for (const path of filesIn(root, folder, ending)) {
      chmodSync(path, 0o644);
      harm(path);
    }
  };
}

const zero = (path) => writeFileSync(path, Buffer.alloc(statSync(path).size));
const inPacks = (ending, harm) => each("objects/pack", ending, harm);

/** Ruins the one large file, wherever it lies in the pack. */
function zeroMiddle(path) {
  const data = readFileSync(path);
  if (data.length > 10_000) writeFileSync(path, data.fill(0, 25_000, 25_064));
}

/** Each with whether the first checkpoint's small file can still be read. */
const harms = {
  "empty packs and indexes": [inPacks("", (path) => truncateSync(path)), false],
  "zeroed packs": [inPacks(".pack", zero), false],
  "missing packs": [inPacks("", (path) => rmSync(path)), false],
  "a missing folder": [(root) => rmSync(join(gitDirOf(root), "objects"), { recursive: true }), false],
  "a hole in a pack": [inPacks(".pack", zeroMiddle), true],
  "packs that lack their end": [inPacks(".pack", (path) => truncateSync(path, statSync(path).size - 10)), true],
  "zeroed indexes": [inPacks(".idx", zero), true],
  "short indexes": [inPacks(".idx", (path) => truncateSync(path, 100)), true],
  "zeroed refs": [each("refs/runs", "", zero), true],
  "refs to nothing": [each("refs/runs", "", (path) => writeFileSync(path, `${"1".repeat(40)}\n`)), true],
  "missing refs": [each("refs/runs", "", (path) => rmSync(path)), true],
};

async function damaged(name) {
  const large = randomBytes(50_000);
  const root = tempFolder({ large, small: "first" });
  const warnings: string[] = [];
  const warn = (text) => warnings.push(text);
  const run = await start(root, { warn });
  writeFiles(root, { small: "second" });
  await run.checkpoints.save("second");
  harms[name][0](root);
  return { ...run, root, large, warn, warnings };
}

test.each(Object.keys(harms))("after %s, a new run's checkpoints are whole", async (name) => {
  const { root, large, warn } = await damaged(name);
  const next = await start(root, { runId: "run-2", warn });
  writeFiles(root, { large: "lost", small: "lost" });
  await next.undo();
  expect([readFileSync(join(root, "large")).equals(large), readFileSync(join(root, "small"), "utf8")]).toEqual([
    true,
    "second",
  ]);
});

test.each(Object.keys(harms))("a run that meets %s is told once, and keeps what can be read", async (name) => {
  const { checkpoints, first, root, warn, warnings } = await damaged(name);
  await checkpoints.save("third");
  // Deleting another run must not take what is left.
  await (await start(root, { runId: "run-2", warn })).checkpoints.drop();
  expect(warnings).toEqual([
    expect.stringContaining(name.endsWith("indexes") && !name.includes("packs") ? "Nothing was lost" : "damaged"),
  ]);
  const outcome = await checkpoints.restore(first.commit, ["small"]).catch(({ code }) => code);
  expect([outcome, readFileSync(join(root, "small"), "utf8")]).toEqual(
    harms[name][1] ? [undefined, "first"] : ["ENOCHECKPOINT", "second"],
  );
});

test("damage that leaves no trace but its bytes is set aside, and a restore then changes nothing", async () => {
  const { first, root, warn, warnings } = await damaged("a hole in a pack");
  const git = { gitDir: gitDirOf(root) };
  await writeInventory(git, await takeInventory(git));
  const harmed = filesIn(root, "objects/pack", ".pack").map((path) => readFileSync(path));
  writeFiles(root, { large: "mine", added: "mine" });
  const restoring = (await open(root, { warn })).restore(first.commit, ["added", "large", "small"]);
  await expect(restoring).rejects.toMatchObject({ code: "ENOCHECKPOINT" });
  expect(["added", "large", "small"].map((name) => readFileSync(join(root, name), "utf8"))).toEqual([
    "mine",
    "mine",
    "second",
  ]);
  const [, aside] = /parts are in (.+);/.exec(warnings[0]);
  const kept = readFileSync(join(aside, readdirSync(aside).sort().at(-1)));
  expect([warnings[0].includes("run-1"), harmed.some((data) => data.equals(kept))]).toEqual([true, true]);
});

test("an index that leads to another file's bytes restores the right ones", async () => {
  const root = tempFolder({ a: "aaaa", b: "bbbb" });
  const { checkpoints, first } = await start(root);
  inPacks(".idx", (path) => {
    const data = readFileSync(path);
    const count = data.readUInt32BE(8 + 255 * 4);
    const ids = Array.from({ length: count }, (_, at) => data.toString("hex", 1032 + at * 20, 1052 + at * 20));
    const blobs = ["aaaa", "bbbb"].map((text) => createHash("sha1").update(`blob 4\0${text}`).digest("hex"));
    const [a, b] = blobs.map((id) => 1032 + count * 24 + ids.indexOf(id) * 4);
    data.copy(data, a, b, b + 4);
    writeFileSync(path, data);
  })(root);
  rmSync(join(root, "a"));
  await checkpoints.restore(first.commit, ["a"]);
  expect(readFileSync(join(root, "a"), "utf8")).toBe("aaaa");
});

test("each command says what was lost and what still works", async () => {
  const script = ({ index }) => (index % 2 ? "DONE" : calling(write("a.txt", `${index}\n`)));
  const { cli, cwd, run, text } = await user(script, { files: { "a.txt": "old\n" } });
  const { runId } = (await run("-p", "x", ...JSON_OUTPUT)).json;
  harms["zeroed packs"][0](cwd);
  expect((await cli("diff")).stderr).toMatch(new RegExp(`damaged.*${runId}.*A new run starts`, "s"));
  expect([(await cli("undo")).stderr, text("a.txt")]).toEqual([expect.stringContaining("A new run starts"), "0\n"]);

  harms["zeroed packs"][0](cwd);
  const { json } = await run("-p", "x", "--check", "true", ...JSON_OUTPUT);
  expect([json.status, json.detail]).toEqual(["completed", expect.stringContaining("delete that folder")]);
  expect([(await cli("delete", runId)).code, (await cli("undo")).code, text("a.txt")]).toEqual([0, 0, "0\n"]);
  harms["zeroed refs"][0](cwd);
  expect((await cli("delete", "--keep", "0")).code).toBe(0);
  expect(readdirSync(storeOf(cwd)).filter((name) => name.startsWith("damaged-"))).toHaveLength(2);
});

test("a run that loses its checkpoints midway is not verified, and says how to go on", async () => {
  const me = await user(
    ({ index }) => {
      if (index === 0) return calling(write("a.txt", "new\n"));
      if (index === 1) harms["zeroed packs"][0](me.cwd);
      return "DONE";
    },
    { files: { "a.txt": "old\n" } },
  );
  const { json } = await me.run("-p", "x", "--check", "grep new a.txt", ...JSON_OUTPUT);
  expect([json.status, json.verified]).toEqual(["failed", false]);
  expect(json.detail).toMatch(/A new run starts.*were damaged/s);
  expect((await me.cli("resume", ...JSON_OUTPUT)).json.detail).toContain("A new run starts");
});
