import { lstatSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { join } from "node:path";
import { openCheckpoints } from "../../src/checkpoints/index.js";
import { cleanEnv } from "../support/folders.js";

export const storeOf = (root) => join(root, ".agentloop/checkpoints");

export function optionsFor(root, overrides = {}) {
  const defaults = { runId: "run-1", env: cleanEnv(), exclude: [".agentloop"], include: [] };
  return { root, storeDir: storeOf(root), ...defaults, ...overrides };
}

export const open = (root, overrides) => openCheckpoints(optionsFor(root, overrides));

/** Saves a run's first checkpoint, and offers the steps that most tests take from there. */
export async function start(root, overrides) {
  const checkpoints = await open(root, overrides);
  const first = await checkpoints.save("start");
  const changes = async () => {
    const list = await checkpoints.changes(first.commit, (await checkpoints.save("later")).commit);
    return Object.fromEntries(list.map(({ path, status }) => [path, status]));
  };
  return {
    checkpoints,
    first,
    changes,
    held: () => checkpoints.list(first.commit),
    patch: async () => checkpoints.diff(first.commit, (await checkpoints.save("later")).commit),
    undo: async () => checkpoints.restore(first.commit, Object.keys(await changes())),
  };
}

/** Every file's mode and bytes, and every folder, read without the code under test. */
export function snapshot(root, { skip = [".git", ".agentloop"], times = false } = {}) {
  const found = {};
  const visit = (folder) => {
    for (const name of readdirSync(Buffer.from(folder, "latin1"), "latin1").filter((name) => !skip.includes(name))) {
      const path = Buffer.from(`${folder}/${name}`, "latin1");
      const stats = lstatSync(path);
      const content = stats.isSymbolicLink() ? readlinkSync(path) : stats.isFile() && readFileSync(path, "latin1");
      found[`${folder}/${name}`.slice(root.length)] = [stats.mode.toString(8), content, times && stats.ctimeMs];
      if (stats.isDirectory()) visit(`${folder}/${name}`);
    }
  };
  visit(root);
  return found;
}
