// The tools and rules of one step's iteration.

import { randomUUID } from "node:crypto";
import { join, relative, resolve } from "node:path";
import type { Json, Tool } from "../../tools/contract.js";
import { protectedMatcher } from "../checks/protect.js";
import { isRecord } from "../plain-value.js";
import { renderPrompt } from "../prompts.js";
import { shellWords } from "../shell-quote.js";
import type { Policy } from "../workspace/policy/index.js";
import type { FileParts, RunContext } from "./context.js";
import { HAND_OVER, handOverTool, publish } from "./hand-over.js";
import { mentions, offeredEvents, shorten } from "./outcomes.js";
import type { AgentAt } from "./position.js";

type Parts = FileParts & Pick<RunContext, "memory" | "createTools" | "policyFor">;

export function stepTools(context: Parts, at: AgentAt): { tools: Tool[]; policy: Policy } {
  const rules = context.policyFor(at.step);
  const events = offeredEvents(at);
  const emits = events.length > 0 || mentions(context.recorder.state, at, "ralph ");
  const tools = context
    .createTools()
    .filter(({ name }) => rules.offers(name))
    .map((tool) => (emits && tool.name === "run_command" ? withRalphEmit(tool, context, at) : tool));
  const judge: Policy["judge"] = async (call) =>
    call.name === HAND_OVER ? undefined : ((await rules.judge(call)) ?? refuseWrite(context, at, call));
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

function refuseWrite(
  { memory, workspace }: Parts,
  at: AgentAt,
  call: { name: string; input: Json },
): string | undefined {
  const path = isRecord(call.input) ? call.input.path : undefined;
  if (!at.step.readOnly || !["write_file", "edit_file"].includes(call.name) || typeof path !== "string")
    return undefined;
  const location = resolve(workspace.root, path);
  const isOwn = location === memory.path || location.startsWith(`${workspace.tempDir}/`);
  return isOwn || ownFiles(at)(relative(workspace.root, location))
    ? undefined
    : renderPrompt("read-only-refused", { path });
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
