import { abbreviate } from "../../units.js";
import { UsageError } from "../../usage-error.js";
import type { Invocation } from "../command-table.js";
import run from "./run.js";

export default function pr(invocation: Invocation): Promise<number> {
  const [action, number = "current"] = invocation.words;
  if (action !== "comments") {
    const problem = action ? `There is no "pr ${abbreviate(action, 40)}".` : "Say what to do.";
    throw new UsageError(
      `${problem} Answer a review with \`agentloop pr comments [N]\`; open a pull request with --pr.`,
    );
  }
  return run({ ...invocation, words: [] }, { workflow: "pr-comments", vars: { pr: number } });
}
