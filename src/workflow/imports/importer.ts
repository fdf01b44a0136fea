// What the importers have in common.
import type { Folders } from "../prompt-file.js";
import type { LoadedWorkflow, Step, Workflow } from "../workflow.js";
import type { Section } from "./section.js";

export interface Imported extends Pick<LoadedWorkflow, "defaults"> {
  workflow: Workflow;
  needsPrompt?: boolean;
  /** Where each step came from, for messages. */
  sections: Map<Step, Section>;
}

export type Importer = (
  file: Section,
  from: Required<Omit<Folders, "prompts">> & { name: string },
) => Promise<Imported>;

/** A step's id for a name that may hold anything. */
export function idFor(name: string, taken: Iterable<Step>): string {
  const ids = [...taken].map(({ id }) => id);
  const base =
    name
      .normalize("NFKD")
      .replace(/\p{M}/gu, "")
      .replace(/[^\w.-]+/g, "-")
      .replace(/^[.-]+|-$/g, "")
      .slice(0, 60) || "step";
  let id = base;
  for (let number = 2; ids.includes(id) || id in Object.prototype; number++) id = `${base}-${number}`;
  return id;
}
