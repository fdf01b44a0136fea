// ralph-orchestrator: hats are roles joined by events. Each turn is one iteration.
import { resolve } from "node:path";
import { LONGEST_MS } from "../../plain-value.js";
import { renderPrompt } from "../../prompts.js";
import { readTextFile } from "../../text-file.js";
import { readPromptFile } from "../prompt-file.js";
import { type AgentStep, END, type Workflow } from "../workflow.js";
import { MAX_YAML_BYTES } from "../yaml-source.js";
import { type AgentBackend, readArguments, readProgram, stepModel } from "./backend.js";
import { type Importer, idFor } from "./importer.js";
import type { Section } from "./section.js";

const USUAL = {
  promise: "LOOP_COMPLETE",
  iterations: 100,
  runtime: 4 * 3_600_000,
  event: "task.start",
  promptFile: "PROMPT.md",
};

export const importHats: Importer = async (file, { root }) => {
  // Such keys hold YAML anchors.
  file.accept(...file.keys.filter((key) => key.startsWith("_")));
  const loop = file.section("event_loop");
  // The first version of the format has these at the top, where they win.
  const owner = (key: string): Section => (file.peek(key) === undefined ? loop : file);
  const promise = owner("completion_promise").get("completion_promise", "text") ?? USUAL.promise;
  const iterations = owner("max_iterations").get("max_iterations", "limit") ?? USUAL.iterations;
  const prompt = loop.get("prompt", "text") ?? (await readGoal(owner("prompt_file"), root));
  const backend = readCli(file);

  const hats = file.section("hats");
  const events = readEvents(file.section("events"));
  const isScoped = loop.get("enforce_hat_scope", "switch");
  const sections = new Map<AgentStep, Section>();
  for (const key of hats.keys) {
    const hat = hats.section(key);
    const step = readHat(idFor(key, sections.keys()), hat, events, backend);
    const mayFinish = !isScoped || step.publishes?.includes(promise);
    sections.set(mayFinish ? finishing(step, promise) : step, hat);
  }
  const roles = [...sections.keys()];
  const model = stepModel(backend, backend);
  const rules = readRules(file.section("core"));
  const main: AgentStep = { id: "main", kind: "agent", prompt: "{{prompt}}", model, maxIterations: iterations };
  const coordinator = { ...coordinatorOf(roles), model };
  const workflow: Workflow =
    roles.length === 0
      ? { rules, steps: [finishing(main, promise)] }
      : {
          rules: [...rules, renderPrompt("hat-promise", { promise })],
          startEvent: loop.get("starting_event", "text") ?? USUAL.event,
          coordinator: coordinator.id,
          requiredEvents: loop.get("required_events", "list"),
          maxCycles: 0,
          maxActivations: iterations || undefined,
          steps: [...roles, finishing(coordinator, promise)],
        };

  return {
    sections,
    workflow: { description: file.get("description", "text"), ...workflow },
    needsPrompt: prompt === undefined,
    defaults: {
      prompt,
      provider: backend.provider,
      model: backend.model,
      maxCost: file.get("max_cost", "usd") ?? loop.get("max_cost_usd", "usd"),
      maxTime: file.peek("max_runtime") ? readRuntime(file, "max_runtime") : readRuntime(loop, "max_runtime_seconds"),
      delay: loop.get("cooldown_delay_seconds", "pause"),
    },
  };
};

/** Presets name a file that need not exist, since the goal may come from the command line. */
async function readGoal(owner: Section, root: string): Promise<string | undefined> {
  const name = owner.get("prompt_file", "text") ?? USUAL.promptFile;
  const path = resolve(root, name);
  if ((await readTextFile(path, MAX_YAML_BYTES))?.trim())
    return (await readPromptFile(path, { root }, owner.place("prompt_file"))).text;
  if (name !== USUAL.promptFile)
    owner.warn("prompt_file", "names a file that is missing or empty. Give the goal with -p.");
  return undefined;
}

/** Files that mean to run for ever give a number of years. */
function readRuntime(owner: Section, key: string): number | undefined {
  if (!(Number(owner.peek(key)) * 1000 > LONGEST_MS)) return (owner.get(key, "pause") ?? USUAL.runtime) || undefined;
  owner.warn(key, "is over 24 days, so the run has no time limit.");
  return undefined;
}

function readCli(file: Section): AgentBackend {
  const cli = file.section("cli");
  // These say how a program is handed its prompt.
  cli.accept("prompt_mode", "prompt_flag");
  const isCustom = cli.get("backend", "text") === "custom";
  return readArguments(cli, "args", readProgram(file, "agent") ?? readProgram(cli, isCustom ? "command" : "backend"));
}

function readBackend(hat: Section, run: AgentBackend): AgentBackend {
  const own = typeof hat.peek("backend") === "object" ? hat.section("backend") : undefined;
  const program = own ? (readProgram(own, "type") ?? readProgram(own, "command")) : readProgram(hat, "backend");
  const backend = own ? readArguments(own, "args", program ?? run) : (program ?? run);
  return readArguments(hat, "backend_args", readArguments(hat, "args", backend));
}

type Events = Map<string, { onTrigger?: string; onPublish?: string }>;

function readEvents(events: Section): Events {
  return new Map(
    events.keys.map((topic) => {
      const event = events.section(topic);
      event.accept("description");
      return [topic, { onTrigger: event.get("on_trigger", "text"), onPublish: event.get("on_publish", "text") }];
    }),
  );
}

function readHat(id: string, hat: Section, events: Events, run: AgentBackend): AgentStep {
  const [triggers = [], publishes = []] = [hat.get("triggers", "list"), hat.get("publishes", "list")];
  const description = hat.get("description", "text");
  const note = (label: string, text?: string) => text && `${label}: ${text}`;
  const parts = [
    `Your role: ${[hat.get("name", "text") ?? id, description ?? []].flat().join(". ")}`,
    hat.get("instructions", "text"),
    ...(hat.get("extra_instructions", "list") ?? []),
    ...triggers.map((topic) => note(`On ${topic}`, events.get(topic)?.onTrigger)),
    ...publishes.map((topic) => note(`To publish ${topic}`, events.get(topic)?.onPublish)),
  ];
  const [defaultEvent, ...others] = hat.get("default_publishes", "list") ?? [];
  if (others.length > 0) hat.warn("default_publishes", "has several events, and only the first is published.");
  if ((hat.get("concurrency", "count") ?? 1) > 1)
    hat.warn("concurrency", "is not honoured: the hat takes one event at a time.");
  return {
    id,
    kind: "agent",
    description,
    prompt: parts.flatMap((part) => part?.trim() ?? []).join("\n\n"),
    literal: true,
    runs: 1,
    triggers,
    publishes,
    defaultEvent,
    maxActivations: hat.get("max_activations", "count"),
    disallowedTools: hat.get("disallowed_tools", "list"),
    iterationTimeout: hat.get("timeout", "duration"),
    model: stepModel(readBackend(hat, run), run),
  };
}

function coordinatorOf(roles: AgentStep[]): AgentStep {
  return {
    id: idFor("coordinator", roles),
    kind: "agent",
    description: "Takes the events that no hat does",
    prompt: renderPrompt("coordinator"),
    literal: true,
    runs: 1,
    triggers: [],
    publishes: [...new Set(roles.flatMap(({ triggers = [] }) => triggers))],
  };
}

/** The promise completes the run, whether it is said or published. */
function finishing(step: AgentStep, promise: string): AgentStep {
  const isEvent = step.publishes?.includes(promise) || step.defaultEvent === promise;
  return { ...step, promise, on: { done: END, ...(isEvent && { [promise]: END }) } };
}

function readRules(core: Section): string[] {
  const guardrails = core.get("guardrails", "list") ?? [];
  const specs = core.get("specs_dir", "text");
  const scratchpad = typeof core.peek("scratchpad") === "string" && core.get("scratchpad", "text");
  return [
    ...guardrails,
    specs && `The specs, if there are any, are in ${specs}.`,
    scratchpad && `The scratchpad is the file ${scratchpad}.`,
  ].filter((rule) => typeof rule === "string");
}
