import type { Stats } from "node:fs";
import type { FileHandle } from "node:fs/promises";
import { type FileDraft, type Files, type OpenFile, readWhole, WorkspaceError } from "../../../tools/workspace.js";
import type { WorkspaceOptions } from "../contract.js";
import { errorCode, statsOf } from "../disk.js";
import { requireUnchanged, writeAtomically } from "./atomic-write.js";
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
      const { handle } = await openLocation(location).catch((error: unknown) => {
        if (errorCode(error) !== "ENOENT" || !confinement.isInstalled(location)) throw error;
        throw new WorkspaceError(
          `${name} does not exist. If this run downloaded it, only commands can see it: use cat.`,
        );
      });
      return usingFile(name, location, handle, use);
    });

  async function openToChange<T>(name: string, use: (location: string, file?: OpenFile) => Promise<T>): Promise<T> {
    const location = await locateToWrite(name);
    if (name.endsWith("/")) throw new WorkspaceError(`${name} names a folder. Give the path of a file.`);
    const opened = await openLocation(location).catch(unlessMissing);
    return opened ? usingFile(name, location, opened.handle, (file) => use(location, file)) : use(location);
  }

  const update: Files["update"] = (name, change) =>
    explainingErrors(name, async () => {
      const [location, before, result] = await openToChange(
        name,
        async (location, file) => [location, file?.stats, await change(file)] as const,
      );
      await writeAtomically(location, result.bytes, requireUnchanged(name, before));
      return { ...result, location };
    });

  const updateTogether: Files["updateTogether"] = async (change) => {
    const drafts = new Map<string, FileDraft>();
    const draftOf = async (name: string, location: string, file?: OpenFile): Promise<FileDraft> => {
      const before = file && { stats: file.stats, bytes: await readWhole(name, file) };
      const draft = drafts.get(location) ?? { name, location, before, bytes: before?.bytes };
      drafts.set(location, draft);
      return draft;
    };
    const result = await change((name) =>
      explainingErrors(name, () => openToChange(name, (...opened) => draftOf(name, ...opened))),
    );
    const { writeTogether } = await import("./update-together.js");
    await writeTogether([...drafts.values()]);
    return result;
  };

  return {
    open,
    update,
    updateTogether,
    resolve: confinement.resolve,
    isLink: async (name) => statsOf(await confinement.resolve(name))?.isSymbolicLink() === true,
    isScratch: (name) => confinement.locate(name, "write").then(confinement.isScratch, () => false),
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
