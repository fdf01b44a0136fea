import { randomBytes } from "node:crypto";
import { link, mkdir, open, readdir, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { ignoreMissing } from "../../git/files.js";
import { errorCode } from "../../workspace/disk.js";

// The folder queue takes no lock, which a frozen worker could hold for ever. Each step is a numbered file that only one
// writer can create.

export function draftIn(folder: string): string {
  return join(folder, `.draft-${randomBytes(8).toString("hex")}`);
}

export async function writeDurably(path: string, content: string | Buffer): Promise<void> {
  const file = await open(path, "wx", 0o600);
  try {
    await file.writeFile(content);
    await file.datasync();
  } finally {
    await file.close();
  }
}

/** Creates the file whole or not at all. False when it exists already, or its folder no longer does. */
export async function writeOnce(folder: string, number: number, text: string): Promise<boolean> {
  const draft = draftIn(folder);
  try {
    await writeDurably(draft, text);
    await link(draft, join(folder, String(number)));
    return true;
  } catch (error) {
    if (errorCode(error) === "EEXIST" || errorCode(error) === "ENOENT") return false;
    throw error;
  } finally {
    await rm(draft, { force: true });
  }
}

/** Creates the folder with what `fill` puts in it, whole or not at all. One that exists already is left as it is. */
export async function makeFolderOnce(
  folder: string,
  mode: number,
  fill: (draft: string) => Promise<unknown>,
): Promise<void> {
  const draft = draftIn(dirname(folder));
  await mkdir(draft, { recursive: true, mode });
  try {
    await fill(draft);
    await rename(draft, folder);
  } catch (error) {
    await rm(draft, { recursive: true, force: true });
    if (errorCode(error) !== "ENOTEMPTY" && errorCode(error) !== "EEXIST") throw error;
  }
}

export async function namesIn(folder: string): Promise<string[]> {
  return ((await readdir(folder).catch(ignoreMissing)) ?? []).filter((name) => !name.startsWith("."));
}

/** Lowest first. */
export async function numbersIn(folder: string): Promise<number[]> {
  return (await namesIn(folder))
    .filter((name) => /^\d+$/.test(name))
    .map(Number)
    .sort((a, b) => a - b);
}
