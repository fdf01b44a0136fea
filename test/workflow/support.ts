import { loadWorkflow } from "../../src/workflow/load.js";
import { tempFolder } from "../support/folders.js";

export function load(source, { files, root = tempFolder(files), vars = {} } = {}) {
  return loadWorkflow(source, { root, vars, promise: "DONE", promiseMode: "line" });
}

/** The variables that a built-in workflow has no default for. */
export const varsFor = (name) => (name === "experiment" ? { measure: "./bench" } : {});
