import { forbids, isListed, lifts } from "./command-rules.js";
import type { PolicyOptions, ToolRule } from "./contract.js";
import { refusalsOf } from "./guards/index.js";
import { cite, explain, type Refusal } from "./refusal.js";
import { coversTool, listRules } from "./rules.js";
import { withoutMarks } from "./shell/marks.js";
import { UnreadableError } from "./shell/state.js";
import { traceLine } from "./shell/walk.js";

const MAX_LENGTH = 200_000;
/** Git is asked about each. */
const MAX_DISCARDS = 50;

/** The refusal for one command line, or undefined when it may run. */
export async function judgeCommand(line: string, options: PolicyOptions): Promise<string | undefined> {
  try {
    if (line.length > MAX_LENGTH) throw new UnreadableError(`is longer than ${MAX_LENGTH} characters`);
    if (line.includes("\0")) throw new UnreadableError("holds a NUL character");
    return await judgeLine(withoutMarks(line), options);
  } catch (error) {
    // A RangeError is the stack running out on nesting that the parser does not count.
    if (!(error instanceof UnreadableError || error instanceof RangeError)) throw error;
    const cause = error instanceof UnreadableError ? error.message : "is too intricate";
    return `Refused: the command ${cause}, so it cannot be checked. Nothing was run. Correct it or split it into simpler commands, and use write_file for long text.`;
  }
}

async function judgeLine(line: string, options: PolicyOptions): Promise<string | undefined> {
  const calls = await traceLine(line, options);
  const forCommands = (rule: ToolRule): boolean => coversTool(rule, "run_command");
  for (const rule of options.disallowed.filter(forCommands)) {
    const call = calls.find((each) => forbids(rule, each, options));
    if (call)
      return `Refused: the user's rule ${rule.text} forbids ${cite(call)}. Nothing was run. Do the task without it.`;
  }

  const allowed = options.allowed?.filter(forCommands);
  // A rule that spells out this very line leaves no doubt about what the user meant.
  if (allowed?.some(({ pattern }) => pattern === line.trim() && !pattern.includes("*"))) return undefined;
  const discards: Refusal[] = [];
  for (const refusal of await refusalsOf(calls, options)) {
    if (await isLifted(refusal, allowed ?? [], options)) continue;
    if (refusal.kind !== "discard" || discards.push(refusal) > MAX_DISCARDS) return explain(refusal);
  }
  for (const refusal of discards) {
    const { lossOf } = await import("./discards.js");
    const loss = await lossOf(refusal.call, calls.slice(0, refusal.position), options);
    if (loss) return explain(refusal, loss);
  }
  if (allowed === undefined || allowed.some(({ pattern }) => pattern === undefined)) return undefined;
  const unlisted = calls.find((call) => !isListed(allowed, call, options));
  return (
    unlisted &&
    `Refused: ${cite(unlisted)} is not among the commands that the user allowed (${listRules(allowed)}). Nothing was run. Use only those, and the file tools for files.`
  );
}

async function isLifted(refusal: Refusal, rules: readonly ToolRule[], options: PolicyOptions): Promise<boolean> {
  for (const rule of rules) if (await lifts(rule, refusal, options)) return true;
  return false;
}
