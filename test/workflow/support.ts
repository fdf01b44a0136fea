import { join } from "node:path";
import { loadWorkflow } from "../../src/workflow/load.js";
import { repository, tempFolder } from "../support/folders.js";

export function load(source, { files, root = tempFolder(files), vars = {} } = {}) {
  return loadWorkflow(source, { root, vars, promise: "DONE", promiseMode: "line" });
}

/** The variables that a built-in workflow has no default for. */
export const varsFor = (name) => (name === "experiment" ? { measure: "./bench" } : {});

export const fixtures = join(repository, "test/workflow/fixtures");
/** For each tool, a workspace among the fixtures and the workflow's file in it. */
export const IMPORTS = [
  ["rings", "greeting.rings.toml"],
  ["brr", ".brr/workflows/greeting.yaml"],
  ["hats", "ralph.yml"],
];

/** Loads `text` as the file `name`. Its warnings lose the temporary folder. */
export async function loadText(name, text, files = {}) {
  const root = tempFolder({ [name]: text, ...files });
  const loaded = await load(name, { root });
  return {
    ...loaded,
    steps: loaded.workflow.steps,
    warnings: loaded.warnings.map((line) => line.replace(`${root}/`, "")),
  };
}
