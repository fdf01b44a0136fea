import { readdir } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { readWhole } from "../../tools/workspace.js";
import { isRecord } from "../plain-value.js";
import { renderPrompt } from "../prompts.js";
import { decodeText } from "../text-file.js";
import { abbreviate, plural } from "../units.js";
import { readYaml } from "../workflow/yaml-source.js";
import type { RunWorkspace } from "../workspace/contract.js";

// The first two are the format's own limits. The list goes with every request, so it has one too.
const MAX_NAME_CHARS = 64;
const MAX_DESCRIPTION_CHARS = 1024;
const MAX_LIST_CHARS = 16_000;

interface Skill {
  name: string;
  description: string;
  /** False for one that is meant to be started by a person only. */
  isOffered: boolean;
}

/** The part of the system prompt that lists the skills in these folders. Of two with one name, the first counts. */
export async function describeSkills(
  workspace: RunWorkspace,
  folders: readonly string[],
  notify: (text: string) => void,
): Promise<string> {
  const lines = new Map<string, string>();
  for (const path of await findSkillFiles(workspace.root, folders)) {
    try {
      const bytes = await workspace.files.open(path, (file) => readWhole(path, file));
      const { name, description, isOffered } = parseSkill(decodeText(bytes, path), path);
      if (isOffered && !lines.has(name)) lines.set(name, `- ${name} (${path}): ${description}`);
    } catch (error) {
      notify(`A skill was left out. ${(error as Error).message}`);
    }
  }
  let chars = 0;
  const fitting = [...lines.values()].filter((line) => {
    chars += line.length;
    return chars <= MAX_LIST_CHARS;
  });
  if (fitting.length < lines.size)
    notify(
      `The list of skills is full, which left out ${plural(lines.size - fitting.length, "skill")}. Shorten their descriptions.`,
    );
  return fitting.length > 0 ? renderPrompt("skills", { skills: fitting.join("\n") }) : "";
}

async function findSkillFiles(root: string, folders: readonly string[]): Promise<string[]> {
  const list = async (folder: string): Promise<string[]> => (await readdir(join(root, folder)).catch(() => [])).sort();
  const paths: string[] = [];
  for (const folder of folders) {
    for (const name of await list(folder)) {
      const file = (await list(join(folder, name))).find((each) => each.toLowerCase() === "skill.md");
      if (file) paths.push(`${folder}/${name}/${file}`);
    }
  }
  return paths;
}

export function parseSkill(text: string, path: string): Skill {
  const header = /^\s*---[ \t]*\n(.*?)\n[ \t]*---[ \t]*(?:\n|$)/s.exec(text)?.[1];
  if (header === undefined)
    throw new Error(`${path} must begin with its name and description, between two lines of "---".`);
  const fields = Object.entries(readHeader(header, path));
  const field = (wanted: string): string => {
    const value = fields.find(([key]) => key.toLowerCase() === wanted)?.[1];
    return typeof value === "string" ? value.trim() : "";
  };
  if (!field("description")) throw new Error(`${path} has no description. Add one that says when to use the skill.`);
  return {
    name: abbreviate(field("name") || basename(dirname(path)), MAX_NAME_CHARS),
    description: abbreviate(field("description"), MAX_DESCRIPTION_CHARS),
    isOffered: !/^(?:true|yes)$/i.test(field("disable-model-invocation")),
  };
}

function readHeader(header: string, path: string): object {
  // The blank line stands for "---", so that errors name the right line.
  const read = (yaml: string): object => {
    const { data } = readYaml(`\n${yaml}`, path);
    return isRecord(data) ? data : {};
  };
  try {
    return read(header);
  } catch {
    // "description: Use when: ..." is not YAML, but other agents take it, so it is common.
    const quote = (_line: string, key: string, value: string): string => `${key}: ${JSON.stringify(value)}`;
    return read(header.replace(/^([\w-]+):[ \t\u00a0]+([^"'|>\s].*(?:\n[ \t]+\S.*)*)/gm, quote));
  }
}
