import type { Invocation } from "../command-table.js";
import run from "./run.js";

export default function review(invocation: Invocation): Promise<number> {
  return run(invocation, { workflow: "review" });
}
