import type { Stats } from "node:fs";
import type { FileHandle } from "node:fs/promises";
import { type Files, type OpenFile, readWhole, stamp, WorkspaceError } from "../../../tools/workspace.js";
import type { WorkspaceOptions } from "../contract.js";
import { writeAtomically } from "./atomic-write.js";
import { confine, type ShellPaths } from "./confinement.js";
import { openLocation, readBytes } from "./descriptors.js";
import { explainingErrors, unlessMissing } from "./errors.js";

export async function openFiles(options: WorkspaceOptions, shell: ShellPaths): Promise<Files> {
  const confinement = await confine(options, shell);

  const written: string[] = [];
  const locateToWrite = async (name: string): Promise<string> => {
    const location = await confinement.locate(name, "write");
    written.push(location);
    return location;
  };

  const open: Files["open"] = (name, use) =>
    explainingErrors(name, async () => {
      const location = await confinement.locate(name, "read");
      const { handle } = await openLocation(location);
      return usingFile(name, location, handle, use);
    });

  const update: Files["update"] = (name, change) =>
    explainingErrors(name, async () => {
      const location = await locateToWrite(name);
      if (name.endsWith("/")) throw new WorkspaceError(`${name} names a folder. Give the path of a file.`);
      const opened = await openLocation(location).catch(unlessMissing);
      const [before, result] = opened
        ? await usingFile(name, location, opened.handle, async (file) => [file.stats, await change(file)] as const)
        : [undefined, await change(undefined)];
      await writeAtomically(location, result.bytes, (now) => {
        if (stamp(now) === stamp(before)) return;
        throw new WorkspaceError(`${name} was changed by something else just now, so it was left alone. Try again.`);
      });
      return { ...result, location };
    });

  return {
    open,
    update,
    takeWritten: () => written.splice(0),
    readText: (name) => open(name, async (file) => (await readWhole(name, file)).toString()),
    writeText: (name, text) =>
      explainingErrors(name, async () => {
        await writeAtomically(await locateToWrite(name), Buffer.from(text), (existing) => {
          if (existing) requireOrdinaryFile(name, existing);
        });
      }),
    whyBarred: (name, access) =>
      confinement.locate(name, access).then(
        () => undefined,
        (error: unknown) => (error instanceof WorkspaceError ? error.message : undefined),
      ),
    async search(query, signal) {
      const { search } = await import("./search.js");
      return explainingErrors(query.path, () => search(query, { options, confinement, signal }));
    },
  };
}

async function usingFile<T>(
  name: string,
  location: string,
  handle: FileHandle,
  use: (file: OpenFile) => Promise<T>,
): Promise<T> {
  try {
    const stats = await handle.stat();
    requireOrdinaryFile(name, stats);
    return await use({ location, stats, read: (...range) => readBytes(handle, ...range) });
  } finally {
    await handle.close();
  }
}

function requireOrdinaryFile(name: string, stats: Stats): void {
  if (stats.isFile()) return;
  if (stats.isDirectory()) throw new WorkspaceError(`${name} is a folder, not a file. search can list what it holds.`);
  throw new WorkspaceError(`${name} is ${stats.isFIFO() ? "a named pipe" : "a special file"}, not an ordinary file.`);
}
