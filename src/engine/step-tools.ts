// The tools and rules of one step's iteration.

import { randomUUID } from "node:crypto";
import { join, relative } from "node:path";
import { changedPaths } from "../../tools/calls/index.js";
import type { Tool } from "../../tools/contract.js";
import { hasOwnPatchTool, isPatchTool } from "../../tools/index.js";
import { protectedMatcher } from "../checks/protect.js";
import { isRecord } from "../plain-value.js";
import { renderPrompt } from "../prompts.js";
import { shellWords } from "../shell-quote.js";
import type { Policy } from "../workspace/policy/index.js";
import type { FileParts, RunContext } from "./context.js";
import { HAND_OVER, handOverTool, publish } from "./hand-over.js";
import { mentions, offeredEvents, shorten } from "./outcomes.js";
import type { AgentAt } from "./position.js";

type Parts = FileParts & Pick<RunContext, "memory" | "conversations" | "createTools" | "policyFor">;

export function stepTools(
  context: Parts,
  at: AgentAt,
  window: () => number | undefined,
): { tools: Tool[]; policy: Policy } {
  const rules = context.policyFor(at.step);
  const events = offeredEvents(at);
  const emits = events.length > 0 || mentions(context.recorder.state, at, "ralph ");
  const all = context.createTools(window, () => context.conversations.of(at.scope).cuts);
  const isTaken = hasOwnPatchTool(all);
  const tools = all
    .filter((tool) => (isPatchTool(tool) ? !isTaken && rules.offers(tool.name, "edit_file") : rules.offers(tool.name)))
    .map((tool) => (emits && tool.name === "run_command" ? withRalphEmit(tool, context, at) : tool));
  const judge: Policy["judge"] = async (call) =>
    call.name === HAND_OVER ? undefined : ((await rules.judge(call)) ?? refuseWrite(context, at, changedPaths(call)));
  return {
    tools: events.length > 0 ? [...tools, handOverTool(context, at, events)] : tools,
    policy: { ...rules, judge },
  };
}

/** The files that a read-only step may write all the same. */
export function ownFiles({ step }: Pick<AgentAt, "step">): (path: string) => boolean {
  const produced = protectedMatcher(step.produces ?? []);
  return (path) => produced(path) || Object.hasOwn(step.signalFiles ?? {}, path);
}

async function refuseWrite({ memory, workspace }: Parts, at: AgentAt, paths: string[]): Promise<string | undefined> {
  for (const path of at.step.readOnly ? paths : []) {
    const location = await workspace.files.resolve(path);
    const isOwn = location === memory.path || ownFiles(at)(relative(workspace.root, location));
    if (!isOwn && !(await workspace.files.isScratch(path))) return renderPrompt("read-only-refused", { path });
  }
  return undefined;
}

/** Gives commands a shell function in place of the `ralph` program. It leaves its arguments in a file. */
function withRalphEmit(tool: Tool, context: Parts, at: AgentAt): Tool {
  const { workspace } = context;
  return {
    ...tool,
    async call(input, toolContext) {
      if (!isRecord(input) || typeof input.command !== "string" || !/\bralph\b/.test(input.command)) {
        return tool.call(input, toolContext);
      }
      const file = join(workspace.tempDir, `event-${randomUUID()}`);
      const emit = `shift; printf '%s\\n' "$@" > ${shellWords(file)}`;
      const shim = `ralph() { if [ "$1" = emit ]; then ${emit}; else echo ${shellWords(renderPrompt("ralph-commands"))}; fi; }; export -f ralph; `;
      const result = await tool.call({ ...input, command: shim + input.command }, toolContext);
      const lines = (await workspace.readFile(file).catch(() => "")).split("\n");
      const [topic, ...payload] = lines.filter((line) => line !== "--json" && line !== "-j");
      if (!topic) return result;
      const { text, isError } = publish(context, at, topic, shorten(payload.join("\n")));
      return { text: `${result.text}\n${text}`, isError: result.isError || isError };
    },
  };
}
