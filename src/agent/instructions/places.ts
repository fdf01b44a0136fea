// Where projects keep their instructions for agents.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { orUndefined } from "../../workspace/disk.js";

/** The first of these that says anything stands for its folder alone. */
const STANDARD = ["AGENTS.override.md", "AGENTS.md"];
/** Without one, all of these count: Claude Code's, Gemini CLI's and Copilot's. */
const OTHERS = ["CLAUDE.md", ".claude/CLAUDE.md", "CLAUDE.local.md", "GEMINI.md", ".github/copilot-instructions.md"];
const RULE_FOLDERS = [
  { folder: ".claude/rules", suffix: ".md" },
  { folder: ".github/instructions", suffix: ".instructions.md" },
];
const MOST_RULE_FILES = 200;
const MOST_RULE_DEPTH = 4;

const literally = (name: string): string => name.replaceAll(".", "\\.");
const PLACES = [...STANDARD, ...OTHERS]
  .map(literally)
  .concat(RULE_FOLDERS.map(({ folder, suffix }) => `${literally(folder)}/.+${literally(suffix)}`));
const IN_FOLDER = new RegExp(`^(.*?/)??(?:${PLACES.join("|")})$`, "i");

export interface Places {
  standard: string[];
  others: string[];
  /** Files whose header may limit them to some paths. */
  rules: string[];
}

/** The absolute paths of a folder's instruction files, in any letter case. */
export function placesIn(folder: string): Places {
  const top = namesIn(folder);
  const find = (path: string): string[] =>
    path
      .split("/")
      .reduce(
        (parents, part) =>
          parents.flatMap((parent) =>
            (parent === folder ? top : namesIn(parent))
              .filter((name) => name.toLowerCase() === part.toLowerCase())
              .map((name) => join(parent, name)),
          ),
        [folder],
      );
  const rules = RULE_FOLDERS.flatMap(({ folder: path, suffix }) => find(path).flatMap((each) => below(each, suffix)));
  return { standard: STANDARD.flatMap(find), others: OTHERS.flatMap(find), rules: rules.slice(0, MOST_RULE_FILES) };
}

/** The folders below the root, each with its slash, in which these files hold instructions. */
export function foldersWithInstructions(files: readonly string[]): string[] {
  const folders = files.flatMap((path) => (/\.md$/i.test(path) && IN_FOLDER.exec(path)?.[1]) || []);
  // What a vendored package tells its own contributors is no rule of this project.
  return [...new Set(folders)].filter((folder) => !/(?:^|\/)(?:node_modules|vendor|third_party)\//.test(folder)).sort();
}

function namesIn(folder: string): string[] {
  return orUndefined(() => readdirSync(folder))?.sort() ?? [];
}

function below(folder: string, suffix: string, depth = 0): string[] {
  return namesIn(folder).flatMap((name) => {
    if (name.toLowerCase().endsWith(suffix)) return join(folder, name);
    return depth < MOST_RULE_DEPTH ? below(join(folder, name), suffix, depth + 1) : [];
  });
}
