// Git trusts its packs: it would build a new checkpoint on files that a damaged one no longer holds. So the store lists
// its packs and refs after each write, and is inspected whenever the disk differs from that list.
import { lstatSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ignoreMissing, readIfPlain } from "../git/files.js";
import type { Git } from "../git/plumbing.js";
import { orUndefined } from "../workspace/disk.js";
import { packFolder, refFolder } from "./store.js";

/** By file name: how a pack or an index looked on disk, or nothing for a ref. */
export type Inventory = Map<string, string>;

export function inventoryPath(git: Git): string {
  return join(git.gitDir, "inventory");
}

export async function takeInventory(git: Git): Promise<Inventory> {
  const folder = packFolder(git);
  const namesIn = (path: string): string[] => orUndefined(() => readdirSync(path), ignoreMissing) ?? [];
  const [packs, refs] = [namesIn(folder), namesIn(refFolder(git))];
  const look = (name: string): string => {
    const stats = lstatSync(`${folder}/${name}`, { bigint: true, throwIfNoEntry: false });
    return `${stats?.size}-${stats?.ctimeNs}`;
  };
  return new Map([...packs.map((name) => [name, look(name)] as const), ...refs.map((name) => [name, ""] as const)]);
}

export async function readInventory(git: Git): Promise<Inventory> {
  const lines = (await readIfPlain(inventoryPath(git))).matchAll(/^(\S+) (\S*)\n/gm);
  return new Map(Array.from(lines, ([, name = "", look = ""]) => [name, look]));
}

/** The files that are new, gone or changed. */
export function differences(listed: Inventory, present: Inventory): string[] {
  return [...new Set([...listed.keys(), ...present.keys()])].filter((name) => listed.get(name) !== present.get(name));
}

/** A file in `sound` is listed as it looked then, so that damage since is still found. Failing costs only time. */
export async function writeInventory(git: Git, sound: Inventory, listed?: Inventory): Promise<void> {
  const present = new Map([...(await takeInventory(git))].map(([name, look]) => [name, sound.get(name) ?? look]));
  if (listed && differences(listed, present).length === 0) return;
  rmSync(inventoryPath(git), { force: true });
  const text = [...present].map(([name, look]) => `${name} ${look}\n`).join("");
  orUndefined(() => writeFileSync(inventoryPath(git), text, { flag: "wx" }));
}
