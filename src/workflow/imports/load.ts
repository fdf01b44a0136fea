import { dirname } from "node:path";
import { UsageError } from "../../usage-error.js";
import { normalize, verifiesByDefault } from "../normalize.js";
import { findProblems, type Problem, refuseProblems } from "../validate.js";
import { Variables } from "../variables.js";
import type { LoadedWorkflow, WorkflowInputs } from "../workflow.js";
import type { YamlSource } from "../yaml-source.js";
import { importBrr } from "./brr.js";
import { importHats } from "./hats.js";
import type { Importer } from "./importer.js";
import { importRings } from "./rings.js";
import { Section } from "./section.js";

type Format = Exclude<LoadedWorkflow["format"], "agentloop">;

const IMPORTERS: Record<Format, Importer> = { rings: importRings, brr: importBrr, "ralph-orchestrator": importHats };

export async function loadImport(
  format: Format,
  source: YamlSource,
  { name, path }: { name: string; path: string },
  { root, vars }: WorkflowInputs,
): Promise<LoadedWorkflow> {
  const [variable] = Object.keys(vars);
  if (variable) throw new UsageError(`${path}: a ${format} file has no variables to set. Remove --var ${variable}.`);
  const file = new Section(source);
  const {
    workflow,
    sections,
    defaults,
    needsPrompt = false,
  } = await IMPORTERS[format](file, { root, beside: dirname(path), name });
  const size = new Variables([]);
  for (const step of workflow.steps) {
    if (step.kind !== "agent") continue;
    size.count(step.prompt, () => (sections.get(step) ?? file).place());
    step.verify = verifiesByDefault(step, workflow.steps);
  }

  const locate = ({ step, key }: Problem): string => ((step && sections.get(step)) ?? file).place(key);
  const problems = findProblems(workflow);
  refuseProblems(
    problems.filter(({ kind }) => kind === "invalid"),
    locate,
  );
  // The file's own tool runs it with parts that are never used, and so do we.
  const warnings = [
    ...new Set(file.warnings()),
    ...problems.map((problem) => `${locate(problem)}: ${problem.message}`),
  ];
  const given = Object.entries(defaults).filter(([, value]) => value !== undefined);
  const needs = { prompt: needsPrompt, tasks: false };
  return { workflow: normalize(workflow), format, warnings, needs, defaults: Object.fromEntries(given) };
}
