import { access, readdir } from "node:fs/promises";
import { join } from "node:path";
import type { Settings } from "../options/contract.js";
import { renderPrompt } from "../prompts.js";
import { cleanText } from "../text-file.js";
import { formatCount } from "../units.js";
import type { AgentStep, Step } from "../workflow/workflow.js";
import type { RunWorkspace } from "../workspace/contract.js";

const INSTRUCTION_FILES = ["AGENTS.md", "CLAUDE.md"];
/** The feature workflow keeps this up to date. */
const KNOWLEDGE_FILE = "KNOWLEDGE.md";
const SKILL_FOLDERS = [".agents/skills", ".claude/skills"];
const MAX_INSTRUCTION_CHARS = 32_000;

/** What the run adds to a step's own definition. */
export interface Surroundings {
  checks: readonly string[];
  events: readonly string[];
  /** Those that the step coordinates. */
  roles: readonly Step[];
  rules: readonly string[];
  callsRalph: boolean;
  commits: boolean;
  projectInstructions: string;
}

/** It holds no clock or counter, so it is the same in every request of a step and stays cached. */
export function systemPrompt(step: AgentStep, settings: Settings, surroundings: Surroundings): string {
  const { checks, events, roles, rules, callsRalph, commits, projectInstructions } = surroundings;
  const endings = [
    events.length > 0 && renderPrompt("ending-events", { events: events.join(", ") }),
    step.promise !== undefined && renderPrompt("ending-promise", { howToPromise: howToPromise(step) }),
  ];
  const ending = endings.filter(Boolean).join("\n") || renderPrompt("ending-runs");
  const describeRole = ({ id, triggers = [], description = "" }: Step): string =>
    `- ${id} takes ${triggers.join(", ") || "no event"}. ${description}`.trim();
  return [
    renderPrompt("system", { memoryFile: settings.memoryFile, ending }),
    roles.length > 0 && renderPrompt("roles", { roles: roles.map(describeRole).join("\n") }),
    step.readOnly &&
      renderPrompt("read-only", { except: (step.produces ?? []).map((glob) => ` and ${glob}`).join("") }),
    checks.length > 0 && aboutChecks(checks, settings),
    settings.protect.length > 0 && renderPrompt("protected", { globs: settings.protect.join(", ") }),
    settings.network === "off" && renderPrompt("offline"),
    commits && !step.readOnly && renderPrompt("commit-rule"),
    callsRalph && renderPrompt("ralph-commands"),
    rules.length > 0 && renderPrompt("rules", { rules: rules.map((rule) => `- ${rule}`).join("\n") }),
    projectInstructions,
  ]
    .filter(Boolean)
    .join("\n\n");
}

function aboutChecks(checks: readonly string[], settings: Settings): string {
  const rules = [
    renderPrompt("checks", { commands: checks.map((command) => `$ ${command}`).join("\n") }),
    settings.allowTestChanges && renderPrompt("test-changes-allowed"),
    settings.allowOldFailures && renderPrompt("old-failures-allowed"),
    settings.requireProof && renderPrompt("proof-required"),
  ];
  return rules.filter(Boolean).join("\n");
}

export function howToPromise({ promise = "", promiseMode = "line" }: AgentStep): string {
  const bare = promiseMode === "line" ? promise.replace(/<\/?promise>/g, "") : promise;
  return renderPrompt(`promise-${promiseMode}`, { promise: bare });
}

export async function readProjectInstructions(
  workspace: RunWorkspace,
  notify: (text: string) => void,
): Promise<string> {
  const names = (await readdir(workspace.root)).sort();
  const knowledge = names.includes(KNOWLEDGE_FILE) && renderPrompt("knowledge", { file: KNOWLEDGE_FILE });
  const found = await Promise.allSettled(SKILL_FOLDERS.map((folder) => access(join(workspace.root, folder))));
  const skills =
    found.some(({ status }) => status === "fulfilled") &&
    (await (await import("./skills.js")).describeSkills(workspace, SKILL_FOLDERS, notify));
  return [await readInstructionFile(workspace, names, notify), knowledge, skills].filter(Boolean).join("\n\n");
}

/** AGENTS.md, else CLAUDE.md, in any letter case. Empty when the project has neither. */
async function readInstructionFile(
  workspace: RunWorkspace,
  names: string[],
  notify: (text: string) => void,
): Promise<string> {
  const files = INSTRUCTION_FILES.flatMap((wanted) =>
    names.filter((name) => name.toLowerCase() === wanted.toLowerCase()),
  );
  for (const file of files) {
    const text = await workspace
      .readFile(file)
      .then(cleanText, (error: Error) => notify(`${file} was not loaded. ${error.message}`));
    if (!text) continue;
    if (text.length > MAX_INSTRUCTION_CHARS) {
      notify(`Only the first ${formatCount(MAX_INSTRUCTION_CHARS)} characters of ${file} go to the model. Shorten it.`);
    }
    return renderPrompt("project-instructions", { file, text: text.slice(0, MAX_INSTRUCTION_CHARS).toWellFormed() });
  }
  return "";
}
