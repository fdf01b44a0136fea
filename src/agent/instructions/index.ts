// The project's instructions for agents: those for all of the workspace, and those for a part of it.
import { dirname, join, relative } from "node:path";
import { fromRaw, toRaw, withSlash } from "../../git/paths.js";
import { repositoryAround } from "../../git/repository.js";
import { renderPrompt } from "../../prompts.js";
import { formatCount } from "../../units.js";
import type { RunWorkspace } from "../../workspace/contract.js";
import { isWithin } from "../../workspace/disk.js";
import { parseGlob } from "../../workspace/files/glob.js";
import { foldersWithInstructions } from "./places.js";
import { type Bounds, type InstructionFile, InstructionReader } from "./reader.js";

const MOST_IN_A_FILE = 32_000;
const MOST_IN_ALL = 64_000;

export interface ProjectInstructions {
  /** From the repository's top down to the workspace. Those without globs go into the system prompt. */
  files: InstructionFile[];
  passedOver: string[];
  text: string;
  /** What else applies to these absolute paths, a text for each file. `known` are the workspace's files. */
  about(paths: readonly string[], known: readonly string[]): Promise<string[]>;
  /** The instructions of one folder below the workspace, as they are now. */
  below(folder: string): Promise<InstructionFile[]>;
}

export async function readInstructions(
  workspace: RunWorkspace,
  tell: (text: string) => void,
): Promise<ProjectInstructions> {
  const { root } = workspace;
  const told = new Set<string>();
  const notify = (text: string): void => {
    if (!told.has(text)) tell(text);
    told.add(text);
  };
  const repository = await repositoryAround(toRaw(withSlash(root)));
  const bounds: Bounds = { workspace, notify, top: repository ? join(fromRaw(repository.top), ".") : root };
  const reader = new InstructionReader(bounds);
  const byFolder: InstructionFile[][] = [];
  for (const folder of foldersDownTo(root, bounds.top)) byFolder.push(await reader.read(folder));
  const files = byFolder.flat();
  const general = byFolder.map((each) => each.filter(({ globs }) => !globs));
  const below = (folder: string): Promise<InstructionFile[]> =>
    new InstructionReader(bounds, general.flat()).read(join(root, folder));

  return {
    files,
    passedOver: reader.passedOver.filter((name) => !files.some((file) => file.name === name)),
    text: withinLimits(general, notify)
      .map(({ name, text }) => renderPrompt("project-instructions", { file: name, text }))
      .join("\n\n"),
    below,
    async about(paths, known) {
      const touched = foldersWithInstructions(known).filter((folder) =>
        paths.some((path) => `${path}/`.startsWith(join(root, folder))),
      );
      const candidates = [files.filter(({ globs }) => globs), ...(await Promise.all(touched.map(below)))];
      const applying = candidates.map((each) => each.filter((file) => paths.some((path) => covers(file, path))));
      return withinLimits(applying, notify).map(({ name, text, folder, globs = [""] }) => {
        const scope = globs.map((glob) => join(`${relative(root, folder) || "."}/`, glob)).join(", ");
        return workspace.mask(renderPrompt("folder-instructions", { file: name, scope, text }));
      });
    },
  };
}

function foldersDownTo(folder: string, top: string): string[] {
  return isWithin(folder, top) && folder !== dirname(folder) ? [...foldersDownTo(dirname(folder), top), folder] : [];
}

function covers({ folder, globs }: InstructionFile, path: string): boolean {
  if (!globs) return true;
  const name = relative(folder, path);
  return globs.some((glob) => {
    try {
      return isWithin(path, folder) && parseGlob(glob).matches(name);
    } catch {
      // A rule with a glob that cannot be read is better given than lost.
      return true;
    }
  });
}

/** Where there is too much, the deepest folder's files keep their room. */
function withinLimits(byFolder: readonly InstructionFile[][], notify: (text: string) => void): InstructionFile[] {
  let room = MOST_IN_ALL;
  const cut = (file: InstructionFile): InstructionFile[] => {
    const most = Math.min(room, MOST_IN_A_FILE);
    room -= Math.min(most, file.text.length);
    if (file.text.length <= most) return [file];
    notify(
      most > 0
        ? `Only the first ${formatCount(most)} characters of ${file.name} go to the model. Shorten it.`
        : `${file.name} was left out, since the project's instructions are over ${formatCount(MOST_IN_ALL)} characters. Shorten them.`,
    );
    return most > 0 ? [{ ...file, text: file.text.slice(0, most).toWellFormed() }] : [];
  };
  return byFolder
    .toReversed()
    .map((files) => files.flatMap(cut))
    .reverse()
    .flat();
}
