// brr: stages run in order, each looping until its prompt creates a signal file.
import { basename, dirname, join, resolve } from "node:path";
import { commandWord } from "../../shell-quote.js";
import { firstFile, readTextFile } from "../../text-file.js";
import { abbreviate } from "../../units.js";
import { didYouMean } from "../../usage-error.js";
import { readPromptFile } from "../prompt-file.js";
import { type AgentStep, OUTCOME, type Step } from "../workflow.js";
import { MAX_YAML_BYTES, readYaml } from "../yaml-source.js";
import { type AgentBackend, readArguments, readProgram, stepModel } from "./backend.js";
import { type Importer, idFor } from "./importer.js";
import type { Section } from "./section.js";

const CYCLE = "cycle";
const USUAL_CYCLES = 3;

export const importBrr: Importer = async (file, from) => {
  const isSecond = file.get("version", ["1", "2"]) === "2";
  const defaults = file.section("defaults");
  const usualMax = defaults.get("max", "limit");
  const profiles = await readProfiles(from.root, file);
  const backend = profiles.read(defaults) ?? profiles.usual;
  const stages = file.sections("stages");
  const cycle = readCycle(file, stages);

  const sections = new Map<Step, Section>();
  for (const stage of stages) {
    const name = isSecond ? stage.need("id", "text") : stage.get("id", "text");
    if (name && [...sections.values()].some((other) => other.peek("id") === stage.peek("id")))
      throw stage.error("id", "is the id of an earlier stage. Rename one.");
    if (stage.get("type", ["agent", "command"]) === "command") {
      const run = stage.words("command").map(commandWord).join(" ");
      if (!run) throw stage.error("command", 'is missing or empty. Give its words, such as ["make", "check"].');
      sections.set({ id: idFor(name ?? "command", sections.keys()), kind: "command", run }, stage);
      continue;
    }
    const prompt = stage.need("prompt", "text");
    const step: AgentStep = {
      id: idFor(name ?? (/\s/.test(prompt) ? "stage" : basename(prompt, ".md")), sections.keys()),
      kind: "agent",
      prompt: await readPrompt(prompt, stage, from.root, from.beside),
      literal: true,
      runs: stage.get("max", "limit") || usualMax || stage.need("max", "count"),
      model: stepModel(profiles.read(stage) ?? backend, backend),
      signalFiles: {
        ".brr-failed": OUTCOME.failed,
        ".brr-needs-approval": OUTCOME.blocked,
        ".brr-cycle": cycle ? CYCLE : OUTCOME.failed,
        ".brr-complete": OUTCOME.done,
      },
    };
    sections.set(step, stage);
  }
  const steps = [...sections.keys()];
  const target = cycle && steps[cycle.target];
  if (target) for (const step of steps) if (step.kind === "agent") step.on = { [CYCLE]: target.id };

  return {
    sections,
    // brr counts the returns, and we count the passes.
    workflow: { description: file.get("description", "text"), maxCycles: cycle && cycle.max + 1, steps },
    defaults: { provider: backend.provider, model: backend.model },
  };
};

/** `target` is the position of the stage that a cycle returns to. */
function readCycle(file: Section, stages: Section[]): { target: number; max: number } | undefined {
  const cycle = file.section("cycle");
  if (file.peek("cycle") === undefined) {
    const [marked, second] = stages.filter((stage) => stage.get("cycle", "switch"));
    if (second) throw second.error("cycle", "is set on an earlier stage too. Keep one.");
    return marked && { target: stages.indexOf(marked), max: file.get("max_cycles", "limit") || USUAL_CYCLES };
  }
  const name = cycle.need("target", "text");
  const ids = stages.map((stage) => stage.get("id", "text") ?? "");
  if (ids.includes(name)) return { target: ids.indexOf(name), max: cycle.need("max", "count") };
  throw cycle.error("target", `names no stage.${didYouMean(name, ids) || " Give a stage's id."}`);
}

/** A name in a prompts folder, a file, or several words of text. */
async function readPrompt(prompt: string, stage: Section, root: string, folder: string): Promise<string> {
  const beside = /(?:^|\/)(?:\.?brr|prompts)\/workflows$/.test(folder) ? dirname(folder) : folder;
  const named = `${prompt.replace(/\.md$/, "")}.md`;
  const folders = [join(beside, "prompts"), join(root, ".brr/prompts")];
  const path = await firstFile([
    ...folders.map((each) => join(each, named)),
    resolve(root, prompt),
    join(beside, named),
  ]);
  if (path) return (await readPromptFile(path, { root, beside }, stage.place("prompt"))).text;
  if (/\s/.test(prompt)) return prompt;
  throw stage.error("prompt", `names no prompt file. Put it in .brr/prompts/${abbreviate(basename(named), 60)}.`);
}

/** A profile is a program with its arguments, in the project's .brr.yaml. Without that file, its name is the program. */
async function readProfiles(root: string, file: Section) {
  const path = join(root, ".brr.yaml");
  const config = file.adopt(readYaml((await readTextFile(path, MAX_YAML_BYTES)) ?? "", path, "core"));
  const all = config.section("profiles");
  all.accept(...all.keys);
  function read(owner: Section, key = "profile"): AgentBackend | undefined {
    const name = owner.get(key, "text");
    if (name === undefined || all.peek(name) === undefined) return readProgram(owner, key);
    const profile = all.section(name);
    return readArguments(profile, "args", readProgram(profile, "command"));
  }
  return { read, usual: read(config, "default") ?? {} };
}
