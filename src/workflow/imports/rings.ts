// rings: phases run in order, each a number of times, cycle after cycle, until one gives the signal.
import { posix, relative, resolve } from "node:path";
import { renderPrompt } from "../../prompts.js";
import { commandWord } from "../../shell-quote.js";
import { didYouMean } from "../../usage-error.js";
import { type Folders, readPromptFile } from "../prompt-file.js";
import { escapeVariables } from "../variables.js";
import { type AgentStep, END, type Gate } from "../workflow.js";
import { readArguments, readProgram, stepModel } from "./backend.js";
import { type Importer, idFor } from "./importer.js";
import type { Section } from "./section.js";

const RUN_VARIABLES = {
  cycle: "cycle",
  max_cycles: "max_cycles",
  iteration: "iteration",
  runs_per_cycle: "runs",
  run: "run",
  cost_so_far_usd: "cost_usd",
};

export const importRings: Importer = async (file, from) => {
  const flow = file.section("workflow");
  const promise = flow.need("completion_signal", "text");
  const promiseMode = flow.get("completion_signal_mode", ["substring", "line", "regex"]) ?? "substring";
  const dir = readContextDir(flow, from.root);
  const timeout = flow.get("timeout_per_run_secs", "duration");
  const executor = file.section("executor");
  const base = readArguments(executor, "args", readProgram(executor, "binary"));
  const backend = readArguments(executor, "extra_args", base);

  const phases = file.sections("phases");
  const finishers = readFinishers(flow, phases);
  const sections = new Map<AgentStep, Section>();
  for (const phase of phases) {
    const name = phase.need("name", "text");
    const own = phase.section("executor");
    const step: AgentStep = {
      id: idFor(name, sections.keys()),
      kind: "agent",
      prompt: await readPrompt(phase, from, { phase_name: name, workflow_name: from.name, context_dir: dir }),
      runs: phase.get("runs_per_cycle", "count") ?? 1,
      model: stepModel(own.words("extra_args").length > 0 ? readArguments(own, "extra_args", base) : backend, backend),
      gate: readGate(phase, "gate", "skip", dir),
      maxCost: phase.get("budget_cap_usd", "usd"),
      iterationTimeout: phase.get("timeout_per_run_secs", "duration") ?? timeout,
      ...readContract(phase, dir),
      ...(finishers.includes(name) && { promise, promiseMode, on: { done: END } }),
    };
    sections.set(step, phase);
  }
  const steps = [...sections.keys()];
  routeContinueSignal(flow, steps);

  return {
    sections,
    workflow: {
      rules: dir === "." ? [] : [renderPrompt("context-dir", { dir })],
      repeat: true,
      maxCycles: flow.get("max_cycles", "limit"),
      cycleGate: readGate(flow, "cycle_gate", "stop", dir),
      cycleDelay: flow.get("delay_between_cycles", "pause"),
      steps,
    },
    defaults: {
      provider: backend.provider,
      model: backend.model,
      maxCost: flow.get("budget_cap_usd", "usd"),
      delay: flow.get("delay_between_runs", "pause"),
    },
  };
};

function readContextDir(flow: Section, root: string): string {
  const dir = relative(root, resolve(root, flow.get("context_dir", "text") ?? ".")) || ".";
  if (dir.split("/")[0] !== "..") return dir;
  flow.warn("context_dir", "is outside the workspace, so it is not honoured. Give that folder with -C.");
  return ".";
}

/** The names of the phases whose signal counts. */
function readFinishers(flow: Section, phases: Section[]): string[] {
  const names = phases.map((phase) => phase.need("name", "text"));
  const twin = phases[names.findIndex((name, index) => names.indexOf(name) < index)];
  if (twin) throw twin.error("name", "is the name of an earlier phase. Rename one.");
  const chosen = flow.get("completion_signal_phases", "list") ?? [];
  const stranger = chosen.find((name) => !names.includes(name));
  if (stranger === undefined) return chosen.length > 0 ? chosen : names;
  const fix = didYouMean(stranger, names) || " Use the name of a phase.";
  throw flow.error("completion_signal_phases", `has "${stranger}", which is no phase.${fix}`);
}

async function readPrompt(phase: Section, folders: Folders, known: Record<string, string>): Promise<string> {
  const [name, inline] = [phase.get("prompt", "text"), phase.get("prompt_text", "text")];
  if (name && inline) throw phase.error("prompt", "and prompt_text are both set. Keep one.");
  const text = name
    ? (await readPromptFile(name, folders, phase.place("prompt"))).text
    : phase.need("prompt_text", "text");
  const values = new Map([
    ...Object.entries(RUN_VARIABLES).map(([theirs, ours]) => [theirs, `{{${ours}}}`] as const),
    ...Object.entries(known).map(([key, value]) => [key, escapeVariables(value.slice(0, 200))] as const),
  ]);
  const unknown = new Set<string>();
  // Four braces stand for two.
  const prompt = text.replace(/\{{4}|\}{4}|\{\{(\w+)\}\}|\{\{/g, (use, variable?: string) => {
    if (variable === undefined) return escapeVariables(use.slice(0, 2));
    if (!values.has(variable)) unknown.add(use);
    return values.get(variable) ?? escapeVariables(use);
  });
  if (unknown.size > 0)
    phase.warn(
      name ? "prompt" : "prompt_text",
      `has the unknown ${[...unknown].slice(0, 10).join(", ")}, left as it is.`,
    );
  return prompt;
}

function readGate(owner: Section, key: string, usual: Gate["onFail"], dir: string): Gate | undefined {
  const gate = owner.section(key);
  if (owner.peek(key) === undefined) return undefined;
  const command = gate.need("command", "text");
  return {
    command: dir === "." ? command : `cd ${commandWord(`./${dir}`)} || exit\n${command}`,
    onFail: gate.get("on_fail", ["skip", "stop", "error"]) ?? usual,
  };
}

function readContract(phase: Section, dir: string): Partial<AgentStep> {
  const [consumes, produces] = ["consumes", "produces"].map((key) =>
    phase.get(key, "list")?.map((glob) => posix.join(dir, glob)),
  );
  if (!phase.get("produces_required", "switch"))
    return { consumes, produces, lenientFiles: Boolean(consumes ?? produces) };
  if (consumes) phase.warn("consumes", "is not honoured beside produces_required.");
  return { produces };
}

function routeContinueSignal(flow: Section, steps: AgentStep[]): void {
  const signal = flow.get("continue_signal", "text");
  const [first] = steps;
  if (!signal || !first) return;
  if (!/^[\w.-]{1,100}$/.test(signal)) {
    flow.warn("continue_signal", "is not honoured, since it is not one word.");
    return;
  }
  flow.warn("continue_signal", "counts only as an event, not as printed text. The model is told how to publish it.");
  for (const step of steps.filter(({ prompt }) => prompt.includes(signal))) {
    step.publishes = [signal];
    step.on = { ...step.on, [signal]: first.id };
  }
}
