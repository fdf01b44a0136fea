import { access } from "node:fs/promises";
import { join } from "node:path";
import type { Settings } from "../options/contract.js";
import { renderPrompt } from "../prompts.js";
import type { AgentStep, Step } from "../workflow/workflow.js";
import type { RunWorkspace } from "../workspace/contract.js";
import { exists } from "../workspace/disk.js";

/** The feature workflow keeps this up to date. */
const KNOWLEDGE_FILE = "KNOWLEDGE.md";
const SKILL_FOLDERS = [".agents/skills", ".claude/skills"];

/** What the run adds to a step's own definition. */
export interface Surroundings {
  tools: readonly string[];
  maxSteps: number;
  /** Whether one reply may hold several calls. */
  batches: boolean;
  isSandboxed: boolean;
  /** Without those of one task alone, which its opening message names. */
  checks: readonly string[];
  /** The step works on a task of a list, and that task or its list has checks. */
  isCheckedTask: boolean;
  events: readonly string[];
  /** Those that the step coordinates. */
  roles: readonly Step[];
  rules: readonly string[];
  callsRalph: boolean;
  commits: boolean;
  aboutProject: readonly string[];
}

/** `shared` is the same for all of a run's steps and tasks, and `own` in every request of one step, so both stay cached. */
export function systemPrompt(
  step: AgentStep,
  settings: Settings,
  surroundings: Surroundings,
): { shared: string; own: string } {
  const { aboutProject, batches, callsRalph, checks, commits, events, isCheckedTask, maxSteps, roles, rules, tools } =
    surroundings;
  const [runs, writes] = [tools.includes("run_command"), tools.includes("write_file")];
  const method = step.readOnly
    ? "method-read"
    : runs && (step.verify || checks.length > 0)
      ? "method-test"
      : "method-plain";
  const iterations = [
    maxSteps > 0 ? renderPrompt("iterations-limited", { maxSteps }) : renderPrompt("iterations"),
    writes ? renderPrompt("notes-in-file", { memoryFile: settings.memoryFile }) : renderPrompt("notes-in-reply"),
    batches && renderPrompt("batching"),
  ];
  const endings = [
    events.length > 0 && renderPrompt("ending-events", { events: events.join(", ") }),
    step.promise !== undefined && renderPrompt("ending-promise", { howToPromise: howToPromise(step) }),
  ];
  const ending = [
    endings.filter(Boolean).join("\n") || renderPrompt("ending-runs"),
    !step.readOnly && renderPrompt("keep-tests"),
  ];
  const describeRole = ({ id, triggers = [], description = "" }: Step): string =>
    `- ${id} takes ${triggers.join(", ") || "no event"}. ${description}`.trim();
  const shared = [
    renderPrompt("system"),
    runs && aboutCommands(settings, surroundings),
    settings.protect.length > 0 && renderPrompt("protected", { globs: settings.protect.join(", ") }),
    rules.length > 0 && renderPrompt("rules", { rules: rules.map((rule) => `- ${rule}`).join("\n") }),
    ...aboutProject,
  ];
  const own = [
    renderPrompt("how-to-work", {
      method: renderPrompt(method),
      iterations: sentences(iterations),
      ending: sentences(ending),
    }),
    sentences(aboutToolRules(step, settings)),
    roles.length > 0 && renderPrompt("roles", { roles: roles.map(describeRole).join("\n") }),
    step.readOnly &&
      renderPrompt("read-only", { except: (step.produces ?? []).map((glob) => ` and ${glob}`).join("") }),
    commits && !step.readOnly && renderPrompt("commit-rule"),
    callsRalph && renderPrompt("ralph-commands"),
    (checks.length > 0 || isCheckedTask) && aboutChecks(surroundings, settings),
  ];
  return { shared: shared.filter(Boolean).join("\n\n"), own: own.filter(Boolean).join("\n\n") };
}

function sentences(parts: readonly (string | false)[]): string {
  return parts.filter(Boolean).join(" ");
}

function aboutCommands(
  { allowedHosts, keepServices, network, writablePaths }: Settings,
  { isSandboxed }: Surroundings,
): string {
  return sentences([
    renderPrompt("scratch"),
    isSandboxed && renderPrompt("sandboxed", { more: writablePaths.map((path) => `, ${path}`).join("") }),
    network === "registries"
      ? renderPrompt("registries-only", { more: allowedHosts.map((host) => `, ${host}`).join("") })
      : renderPrompt(network === "off" ? "offline" : "online"),
    renderPrompt("refused"),
    writablePaths.length > 0 && renderPrompt("opened", { paths: writablePaths.join(", ") }),
    keepServices && renderPrompt("services-kept"),
  ]);
}

/** A rule for a whole tool needs no words, since the tool is then offered or not. */
function aboutToolRules(step: AgentStep, { allowedTools, disallowedTools }: Settings): string[] {
  const hasPattern = (rule: string): boolean => rule.includes("(");
  const allowed = [allowedTools, step.tools].flatMap((rules) => (rules?.some(hasPattern) ? rules.join(", ") : []));
  const forbidden = [...disallowedTools, ...(step.disallowedTools ?? [])].filter(hasPattern).join(", ");
  return [
    ...allowed.map((rules) => renderPrompt("tools-allowed", { rules })),
    forbidden && renderPrompt("tools-forbidden", { rules: forbidden }),
  ];
}

function aboutChecks({ checks, isCheckedTask }: Surroundings, settings: Settings): string {
  const commands = [
    ...checks.map((command) => `$ ${command}`),
    ...(isCheckedTask ? [renderPrompt("checks-of-task")] : []),
  ];
  const rules = [
    renderPrompt("checks", { commands: commands.join("\n") }),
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

/** The files that the model may want to read: what earlier work learned, and skills. */
export async function readReferences(workspace: RunWorkspace, notify: (text: string) => void): Promise<string> {
  const knowledge =
    (await exists(join(workspace.root, KNOWLEDGE_FILE))) && renderPrompt("knowledge", { file: KNOWLEDGE_FILE });
  const found = await Promise.allSettled(SKILL_FOLDERS.map((folder) => access(join(workspace.root, folder))));
  const skills =
    found.some(({ status }) => status === "fulfilled") &&
    (await (await import("./skills.js")).describeSkills(workspace, SKILL_FOLDERS, notify));
  return [knowledge, skills].filter(Boolean).join("\n\n");
}
