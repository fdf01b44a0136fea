import { chmodSync, rmSync, symlinkSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { checkpointLimits } from "../../src/checkpoints/index.js";
import { tempFolder, writeFiles } from "../support/folders.js";
import { open, snapshot, start } from "./support.js";

test("a combined checkpoint equals a save of the base with just those paths restored", async () => {
  const root = tempFolder({ edited: "1", deleted: "1", private: "1", was_file: "1", "was_folder/a": "1", other: "1" });
  const { checkpoints, first, changes } = await start(root);
  for (const path of ["deleted", "was_file", "was_folder"]) rmSync(join(root, path), { recursive: true });
  writeFiles(root, { edited: "2", "new/é x": "2", "was_file/b": "2", was_folder: "2", other: "2", other_new: "2" });
  chmodSync(join(root, "private"), 0o600);
  symlinkSync("edited", join(root, "link"));
  const paths = Object.keys(await changes()).filter((path) => !path.startsWith("other"));
  const source = await checkpoints.save("source");
  const before = snapshot(root, { times: true });

  const combined = await checkpoints.combine(first.commit, source.commit, paths);

  expect(snapshot(root, { times: true })).toEqual(before);
  expect((await checkpoints.save("again")).commit).toBe(source.commit);
  expect(await checkpoints.changes(combined.commit, source.commit)).toEqual([
    { path: "other", status: "modified" },
    { path: "other_new", status: "added" },
  ]);
  await checkpoints.restore(first.commit, ["other", "other_new"]);
  expect((await checkpoints.save("by hand")).tree).toBe(combined.tree);
});

test("a path that the source ignored or skipped keeps the base's content", async () => {
  const root = tempFolder({ ignored: "1", large: "1" });
  const { checkpoints, first } = await start(root);
  const other = await open(root, { runId: "run-2" });
  writeFiles(root, { ".gitignore": "ignored\n", ignored: "2" });
  truncateSync(join(root, "large"), checkpointLimits.fileBytes + 1);
  const source = await other.save("source");
  expect(await other.list(source.commit)).toEqual([".gitignore"]);

  const combined = await checkpoints.combine(first.commit, source.commit, ["ignored", "large"]);
  expect(combined.tree).toBe(first.tree);
});

test("combined checkpoints build on each other, outlast their process, and refuse a path outside", async () => {
  const root = tempFolder({ a: "1", b: "1" });
  const { checkpoints, first } = await start(root);
  writeFiles(root, { a: "2", b: "2" });
  const source = await checkpoints.save("source");
  const half = await checkpoints.combine(first.commit, source.commit, ["a"]);

  const later = await open(root);
  expect((await later.combine(half.commit, source.commit, ["b"])).tree).toBe(source.tree);
  expect((await later.combine(half.commit, source.commit, [])).tree).toBe(half.tree);
  expect(String(await later.read(half.commit, "b"))).toBe("1");
  await expect(later.combine(first.commit, source.commit, ["../a"])).rejects.toThrow("inside the workspace");
});
