import {
  chmodSync,
  existsSync,
  linkSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { git, tempFolder, tempRepository, writeFiles } from "../support/folders.js";
import { open, snapshot, start } from "./support.js";

test("bytes are exact whatever git is told to convert", async () => {
  const root = tempRepository({});
  git(root, "config", "core.autocrlf", "true");
  const attributes = "crlf text eol=lf\nlf text eol=crlf\nid ident\nwide working-tree-encoding=UTF-16\nlfs filter=lfs";
  const files = {
    crlf: "a\r\nb\n",
    lf: "a\n",
    id: "$Id: 1 $",
    wide: Buffer.from([255, 254, 97]),
    lfs: "\0",
    empty: "",
  };
  writeFiles(root, { ".gitattributes": attributes, ...files, long: Buffer.alloc(300_000, "line\n") });
  const before = snapshot(root);
  const { checkpoints, first, held } = await start(root);
  const into = join(tempFolder(), "copy");
  await checkpoints.restore(first.commit, await held(), into);
  expect(snapshot(into)).toEqual(before);
  expect(await checkpoints.read(first.commit, "crlf")).toEqual(Buffer.from(files.crlf));
});

test("odd names are only names", async () => {
  const names = ["a b", "a\nb", "-rf", ":(top)x", "*", "[a]", 'q"\\', "é/日本語 😀", "t\tab ", "git~1", "d\n/x"];
  const root = tempFolder(Object.fromEntries(names.map((name) => [name, name])));
  if (process.platform === "linux") writeFileSync(Buffer.from(`${root}/latin\xe9`, "latin1"), "not UTF-8");
  const before = snapshot(root);
  const run = await start(root);
  for (const name of names) expect(`${await run.checkpoints.read(run.first.commit, name)}`).toBe(name);
  for (const name of ["é", "a", "", "../x"]) expect(await run.checkpoints.read(run.first.commit, name)).toBeUndefined();
  for (const name of readdirSync(root, "latin1").filter((name) => name !== ".agentloop")) {
    renameSync(Buffer.from(`${root}/${name}`, "latin1"), Buffer.from(`${root}/${name}2`, "latin1"));
  }
  await run.undo();
  expect(snapshot(root)).toEqual(before);
});

test.each([
  ["fresh", 0],
  ["settled", 60_000],
])("a change of mode alone, or an edit that keeps size and mtime, is seen in a %s file", async (age, clockLead) => {
  const root = tempFolder({ key: "secret", same: "aaaa", untouched: "" });
  chmodSync(join(root, "key"), 0o600);
  utimesSync(join(root, "same"), 1000, 1000);
  const before = snapshot(root);
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + clockLead });
  onTestFinished(() => void vi.useRealTimers());
  const run = await start(root);
  vi.useRealTimers();
  // A file that has really settled cannot change again in the second of its last change.
  if (age === "settled") await new Promise((resolve) => setTimeout(resolve, 1100));
  chmodSync(join(root, "key"), 0o640);
  writeFileSync(join(root, "same"), "bbbb");
  utimesSync(join(root, "same"), 1000, 1000);
  expect(await run.changes()).toEqual({ key: "modified", same: "modified" });
  await run.undo();
  expect(snapshot(root)).toEqual(before);
  expect((await run.checkpoints.save("back")).tree).toBe(run.first.tree);
});

test("nothing is written or removed through a link that replaced a folder or a file", async () => {
  const outside = tempFolder({ a: "decoy", new: "decoy" });
  const root = tempFolder({ "dir/a": "mine", soft: "mine", hard: "mine" });
  const [before, decoys] = [snapshot(root), snapshot(outside)];
  const run = await start(root);
  for (const path of ["dir", "soft", "hard"]) rmSync(join(root, path), { recursive: true });
  symlinkSync(outside, join(root, "dir"));
  symlinkSync(join(outside, "a"), join(root, "soft"));
  linkSync(join(outside, "a"), join(root, "hard"));
  expect(await run.changes()).toEqual({ dir: "added", "dir/a": "deleted", hard: "modified", soft: "modified" });
  await run.checkpoints.restore(run.first.commit, ["dir/new", "dir/a", "soft", "hard"]);
  expect(snapshot(outside)).toEqual(decoys);
  expect(snapshot(root)).toMatchObject(before);
});

test("a tracked, ignored file is not read through a link", async () => {
  const root = tempRepository({ "out/deep/a": "mine" });
  writeFiles(root, { ".gitignore": "out/" });
  rmSync(join(root, "out/deep"), { recursive: true });
  symlinkSync(tempFolder({ a: "decoy" }), join(root, "out/deep"));
  expect(await (await start(root)).held()).toEqual([".gitignore"]);
});

test("ignored files in a folder that replaced a file are moved aside, not lost", async () => {
  const root = tempFolder({ ".gitignore": "*.log", thing: "mine" });
  const run = await start(root);
  rmSync(join(root, "thing"));
  writeFiles(root, { "thing/a": "", "thing/b.log": "kept" });
  await run.undo();
  const aside = readdirSync(root).find((name) => name.startsWith("thing.displaced-"));
  expect(readFileSync(join(root, "thing"), "utf8")).toBe("mine");
  expect(readdirSync(join(root, aside))).toEqual(["b.log"]);
});

test("a folder that gets its files back keeps its mode, and an emptied one goes", async () => {
  const root = tempFolder({ "private/a": "" });
  chmodSync(join(root, "private"), 0o700);
  const run = await start(root);
  renameSync(join(root, "private/a"), join(root, "private/b"));
  writeFiles(root, { "new/a": "", "new/deep/er/b": "" });
  await run.undo();
  expect(statSync(join(root, "private")).mode & 0o777).toBe(0o700);
  expect(existsSync(join(root, "new"))).toBe(false);
});

test("paths outside the workspace, in .git or of the runtime's own are never touched", async () => {
  const root = tempRepository({});
  writeFiles(root, { "own.md": "" });
  const { checkpoints, first } = await start(root, { exclude: ["own.md"] });
  for (const path of ["../x", "/x", ".git/config", "a/.GIT/x", "", "a//b"]) {
    await expect(checkpoints.restore(first.commit, [path])).rejects.toThrow("Cannot restore");
  }
  await (await open(root)).restore(first.commit, ["own.md"]);
  expect(existsSync(join(root, "own.md"))).toBe(true);
});

const entry = fc.record({
  path: fc.array(fc.constantFrom("a", "b", "a.b"), { minLength: 1, maxLength: 3 }),
  content: fc.constantFrom("x", "y", "x\r\n"),
  mode: fc.constantFrom(0o644, 0o755, 0o600, 0o664, 0o4750, "link"),
});

function lay(root, entries) {
  for (const name of ["a", "b", "a.b"]) rmSync(join(root, name), { recursive: true, force: true });
  const taken = [];
  for (const { path: parts, content, mode } of entries) {
    const path = join(root, ...parts);
    if (taken.some((other) => `${other}/`.startsWith(`${path}/`) || path.startsWith(`${other}/`))) continue;
    taken.push(path);
    mkdirSync(join(path, ".."), { recursive: true });
    if (mode === "link") symlinkSync(content, path);
    else {
      writeFileSync(path, content);
      chmodSync(path, mode);
    }
  }
}

test("any tree of files, links and modes can be brought back from any other", async () => {
  const root = tempFolder();
  const checkpoints = await open(root);
  const trees = fc.array(entry, { maxLength: 8, size: "max" });
  const property = fc.asyncProperty(trees, trees, async (one, other) => {
    lay(root, one);
    const [before, from] = [snapshot(root), await checkpoints.save("one")];
    lay(root, other);
    const changes = await checkpoints.changes(from.commit, (await checkpoints.save("other")).commit);
    await checkpoints.restore(
      from.commit,
      changes.map(({ path }) => path),
    );
    expect(snapshot(root)).toEqual(before);
    expect((await checkpoints.save("back")).tree).toBe(from.tree);
  });
  await fc.assert(property, { seed: 7, numRuns: 20 });
  // Sixty saves also show that packs are merged along the way.
  expect(readdirSync(join(root, ".agentloop/checkpoints/store.git/objects/pack")).length).toBeLessThan(100);
});
