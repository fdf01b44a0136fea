import { realpath } from "node:fs/promises";
import { basename, dirname, relative, resolve, sep } from "node:path";
import { readWhole } from "../../../tools/workspace.js";
import { decodeText, readTextFile } from "../../text-file.js";
import type { RunWorkspace } from "../../workspace/contract.js";
import { isWithin, statsOf } from "../../workspace/disk.js";
import { resolveLinks } from "../../workspace/sandbox/paths.js";
import { importsIn, parseRule } from "./markdown.js";
import { placesIn } from "./places.js";

const MOST_IMPORT_DEPTH = 5;
const MOST_FILES = 300;
const MOST_BYTES = 10_000_000;
const PROSE = /\.(?:md|mdx|markdown|rst|txt)$/i;
const EVERY_PATH = /^(?:\*|\*\*|\*\*\/\*)$/;

export interface InstructionFile {
  /** Relative to the workspace. */
  name: string;
  text: string;
  /** The absolute folder that it is for, and which paths there, unless it is all of them. */
  folder: string;
  globs?: string[];
}

export interface Bounds {
  workspace: RunWorkspace;
  /** The repository's top, or the workspace outside one. Nothing beyond it is read. */
  top: string;
  notify(text: string): void;
}

/** Reads the instructions of folders with what they import. No text is given twice, under whatever name. */
export class InstructionReader {
  readonly #bounds: Bounds;
  readonly #seen: Set<string>;
  /** Other tools' files that an AGENTS.md stood for. */
  readonly passedOver: string[] = [];

  constructor(bounds: Bounds, given: readonly InstructionFile[] = []) {
    this.#bounds = bounds;
    this.#seen = new Set(given.map(({ text }) => text));
  }

  async read(folder: string): Promise<InstructionFile[]> {
    const { standard, others, rules } = placesIn(folder);
    for (const path of standard) {
      const text = await this.#text(path);
      if (!text) continue;
      const real = await resolveLinks(path);
      for (const other of [...others, ...rules])
        if ((await resolveLinks(other)) !== real) this.passedOver.push(this.#name(other));
      return this.#withImports(path, text, { folder });
    }
    const files: InstructionFile[] = [];
    for (const path of others) files.push(...(await this.#withImports(path, await this.#text(path), { folder })));
    for (const path of rules) {
      const { body, globs, isExcluded } = parseRule(await this.#text(path));
      // Copilot applies a file with no `applyTo` only when a person attaches it.
      if (isExcluded || (!globs && /\.instructions\.md$/i.test(path))) continue;
      const limited = globs?.some((glob) => EVERY_PATH.test(glob)) ? undefined : globs;
      files.push(...(await this.#withImports(path, body, { folder, globs: limited })));
    }
    return files;
  }

  async #withImports(
    path: string,
    text: string,
    scope: Pick<InstructionFile, "folder" | "globs">,
    depth = 0,
  ): Promise<InstructionFile[]> {
    const key = `${scope.globs ?? ""}${text}`;
    if (!text || this.#seen.has(text) || this.#seen.has(key) || this.#seen.size >= MOST_FILES) return [];
    this.#seen.add(key);
    const files: InstructionFile[] = [{ name: this.#name(path), text, ...scope }];
    for (const written of importsIn(text)) {
      const target = await this.#locate(written, path, scope.folder);
      const complain = (why: string): void =>
        this.#bounds.notify(`${this.#name(path)} imports ${written}, which was not loaded: ${why}`);
      if (!target) {
        if (written.startsWith("~/")) complain("personal files are not read. Copy what applies into the project.");
        else if (PROSE.test(written)) complain("there is no such file in the repository. Correct the path.");
      } else if (/^\.env(?:\.|$)/i.test(basename(target))) complain("it may hold secrets. Remove the import.");
      else if (depth === MOST_IMPORT_DEPTH) complain(`imports go ${MOST_IMPORT_DEPTH} deep. Import it from higher up.`);
      else files.push(...(await this.#withImports(target, await this.#text(target), scope, depth + 1)));
    }
    return files;
  }

  /** From the importing file, where a link to it leads, or the folder that it is for. */
  async #locate(written: string, importer: string, folder: string): Promise<string | undefined> {
    if (written.startsWith("~")) return undefined;
    const bases = [dirname(importer), dirname(await realpath(importer)), folder];
    return bases
      .map((base) => resolve(base, written))
      .find((path) => isWithin(path, this.#bounds.top) && statsOf(path)?.isDirectory() === false);
  }

  async #text(path: string): Promise<string> {
    try {
      return (await this.#load(path)).trim();
    } catch (error) {
      this.#bounds.notify(`${this.#name(path)} was not loaded. ${(error as Error).message}`);
      return "";
    }
  }

  async #load(path: string): Promise<string> {
    const { top, workspace } = this.#bounds;
    const [name, real] = [this.#name(path), await realpath(path).catch(() => undefined)];
    if (!real) throw new Error("It is a link that leads nowhere. Correct it, or remove it.");
    if (!isWithin(real, top)) throw new Error("It leads through a link to a place outside the project. Copy it in.");
    if (relative(top, real).split(sep).includes(".git")) throw new Error("It belongs to git. Remove the reference.");
    if (isWithin(real, workspace.root))
      return decodeText(await workspace.files.open(real, (file) => readWhole(name, file)), name);
    // Secrets above the workspace are not known, so they could not be masked.
    if (!PROSE.test(real) || workspace.isHidden(real) || workspace.isHidden(path))
      throw new Error("Above the workspace, only documents that are not hidden are read.");
    return (await readTextFile(real, MOST_BYTES)) ?? "";
  }

  #name(path: string): string {
    return relative(this.#bounds.workspace.root, path);
  }
}
