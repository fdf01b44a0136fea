import { access, readdir } from "node:fs/promises";
import { join } from "node:path";
import checksPrompt from "#system-prompts/checks.md";
import commitRule from "#system-prompts/commit-rule.md";
import endingEvents from "#system-prompts/ending-events.md";
import endingPromise from "#system-prompts/ending-promise.md";
import endingRuns from "#system-prompts/ending-runs.md";
import knowledgePrompt from "#system-prompts/knowledge.md";
import offlinePrompt from "#system-prompts/offline.md";
import oldFailuresAllowed from "#system-prompts/old-failures-allowed.md";
import projectPrompt from "#system-prompts/project-instructions.md";
import promiseLine from "#system-prompts/promise-line.md";
import promiseRegex from "#system-prompts/promise-regex.md";
import promiseSubstring from "#system-prompts/promise-substring.md";
import proofRequired from "#system-prompts/proof-required.md";
import protectedPrompt from "#system-prompts/protected.md";
import ralphCommands from "#system-prompts/ralph-commands.md";
import readOnlyPrompt from "#system-prompts/read-only.md";
import rolesPrompt from "#system-prompts/roles.md";
import rulesPrompt from "#system-prompts/rules.md";
import systemTemplate from "#system-prompts/system.md";
import testChangesAllowed from "#system-prompts/test-changes-allowed.md";
import type { Settings } from "../journal/spec.js";
import { formatCount } from "../units.js";
import type { AgentStep, Step } from "../workflow/workflow.js";
import type { RunWorkspace } from "../workspace/contract.js";
import { cleanText } from "./clean-text.js";
import { fill } from "./template.js";

const INSTRUCTION_FILES = ["AGENTS.md", "CLAUDE.md"];
/** The feature workflow keeps this up to date. */
const KNOWLEDGE_FILE = "KNOWLEDGE.md";
const SKILL_FOLDERS = [".agents/skills", ".claude/skills"];
const MAX_INSTRUCTION_CHARS = 32_000;
const PROMISE_PROMPTS = { line: promiseLine, substring: promiseSubstring, regex: promiseRegex };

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
    events.length > 0 && fill(endingEvents, { events: events.join(", ") }),
    step.promise !== undefined && fill(endingPromise, { howToPromise: howToPromise(step) }),
  ];
  const ending = endings.filter(Boolean).join("\n") || fill(endingRuns);
  const describeRole = ({ id, triggers = [], description = "" }: Step): string =>
    `- ${id} takes ${triggers.join(", ") || "no event"}. ${description}`.trim();
  return [
    fill(systemTemplate, { memoryFile: settings.memoryFile, ending }),
    roles.length > 0 && fill(rolesPrompt, { roles: roles.map(describeRole).join("\n") }),
    step.readOnly && fill(readOnlyPrompt, { except: (step.produces ?? []).map((glob) => ` and ${glob}`).join("") }),
    checks.length > 0 && aboutChecks(checks, settings),
    settings.protect.length > 0 && fill(protectedPrompt, { globs: settings.protect.join(", ") }),
    settings.network === "off" && fill(offlinePrompt),
    commits && !step.readOnly && fill(commitRule),
    callsRalph && fill(ralphCommands),
    rules.length > 0 && fill(rulesPrompt, { rules: rules.map((rule) => `- ${rule}`).join("\n") }),
    projectInstructions,
  ]
    .filter(Boolean)
    .join("\n\n");
}

function aboutChecks(checks: readonly string[], settings: Settings): string {
  const rules = [
    fill(checksPrompt, { commands: checks.map((command) => `$ ${command}`).join("\n") }),
    settings.allowTestChanges && fill(testChangesAllowed),
    settings.allowOldFailures && fill(oldFailuresAllowed),
    settings.requireProof && fill(proofRequired),
  ];
  return rules.filter(Boolean).join("\n");
}

export function howToPromise({ promise = "", promiseMode = "line" }: AgentStep): string {
  const bare = promiseMode === "line" ? promise.replace(/<\/?promise>/g, "") : promise;
  return fill(PROMISE_PROMPTS[promiseMode], { promise: bare });
}

export async function readProjectInstructions(
  workspace: RunWorkspace,
  notify: (text: string) => void,
): Promise<string> {
  const names = (await readdir(workspace.root)).sort();
  const knowledge = names.includes(KNOWLEDGE_FILE) && fill(knowledgePrompt, { file: KNOWLEDGE_FILE });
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
    return fill(projectPrompt, { file, text: text.slice(0, MAX_INSTRUCTION_CHARS).toWellFormed() });
  }
  return "";
}
