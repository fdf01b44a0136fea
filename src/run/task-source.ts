import { resolve } from "node:path";
import type { TaskSource } from "../tasks/contract.js";
import type { Supplies } from "./validate.js";

/** The readers are loaded only by a run that has a list. */
export async function openTasks(path: string, { root }: Pick<Supplies, "root" | "env">): Promise<TaskSource> {
  const { openTaskSource } = await import("../tasks/source.js");
  return openTaskSource(resolve(root, path), root);
}
