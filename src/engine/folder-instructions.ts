import { toolCalls } from "../../providers/messages.js";
import type { IterationContext } from "../agent/context.js";
import { namedPaths } from "../agent/instructions/named-paths.js";
import { tell } from "../agent/news.js";
import type { RunContext } from "./context.js";

type Parts = Pick<RunContext, "checkpoints" | "instructions">;

/** Gives the model the instructions for what its last calls touched, unless this conversation holds them. */
export async function tellInstructions(
  { checkpoints, instructions }: Parts,
  iteration: IterationContext,
): Promise<void> {
  const { messages } = iteration.conversation;
  const reply = messages.findLast((message) => message.role === "assistant");
  const paths = (reply ? toolCalls(reply) : []).flatMap(({ input }) => namedPaths(input, iteration.workspace.root));
  if (paths.length === 0) return;
  const isHeld = (text: string): boolean =>
    messages.some((message) => message.role === "user" && message.text.includes(text));
  const news = (await instructions.about(paths, checkpoints.lastSeen().files)).filter((text) => !isHeld(text));
  if (news.length > 0) tell(iteration, news.join("\n\n"));
}
