// The tool by which a step ends with an event. Reviewers also give their findings through it, and fixers their verdicts.
import * as z from "zod/mini";
import type { Tool, ToolResult } from "../../tools/contract.js";
import { schemaTool } from "../../tools/schema-tool.js";
import type { Fact } from "../journal/events.js";
import { describeFinding } from "../journal/findings.js";
import { renderPrompt } from "../prompts.js";
import { changedByRun } from "./changes.js";
import type { RunContext } from "./context.js";
import { acceptEvent, shorten } from "./outcomes.js";
import { type AgentAt, filesOf, iterationScope, progressOf } from "./position.js";

type Parts = Pick<RunContext, "recorder" | "checkpoints" | "authorship">;

export const HAND_OVER = "hand_over";
const MOST_FINDINGS = 30;

type Extras = Pick<Fact & { type: "event.published" }, "final" | "findings" | "verdicts">;

export function publish({ recorder }: Parts, at: AgentAt, topic: string, payload: string, extras?: Extras): ToolResult {
  const accepted = acceptEvent(at, topic);
  if ("refusal" in accepted) return refuse(accepted.refusal);
  const fact = { type: "event.published", ...accepted, payload, ...extras } as const;
  recorder.emit(iterationScope(recorder.state, at), fact);
  return { text: renderPrompt("event-published", { event: topic }) };
}

export function handOverTool(context: Parts, at: AgentAt, events: string[]): Tool {
  const about = {
    name: HAND_OVER,
    description: "End your step and pass the work on. The payload is a short message for the next step.",
  };
  const common = {
    event: events.some((event) => event.includes("*")) ? z.string() : z.enum(events),
    payload: z.optional(z.string()),
  };
  const end = (event: string, payload = "", more: string[] = [], extras: Extras = {}): ToolResult =>
    publish(context, at, event, [shorten(payload), ...more].filter(Boolean).join("\n"), { ...extras, final: true });

  if (at.step.reports === "findings") {
    const finding = z.object({
      file: z.string(),
      line: z.optional(z.int()),
      severity: z.enum(["serious", "minor"]),
      problem: z.string().check(z.maxLength(2000)),
    });
    return schemaTool({
      ...about,
      input: z.object({ ...common, findings: z.optional(z.array(finding).check(z.maxLength(MOST_FINDINGS))) }),
      execute({ event, payload, findings: found = [] }) {
        const clean = at.step.publishes?.[0] ?? "";
        if ((event === clean) !== (found.length === 0)) return refuse(renderPrompt("findings-mismatch", { clean }));
        const first = context.recorder.state.findings.length + 1;
        const findings = found.map((each, index) => ({ id: `F${first + index}`, reviewer: at.step.id, ...each }));
        return end(event, payload, findings.map(describeFinding), { findings });
      },
    });
  }
  if (at.step.reports === "verdicts") {
    const verdict = z.object({
      id: z.string(),
      verdict: z.enum(["fixed", "rejected"]),
      reason: z.string().check(z.maxLength(2000)),
    });
    return schemaTool({
      ...about,
      input: z.object({ ...common, verdicts: z.optional(z.array(verdict)) }),
      async execute({ event, payload, verdicts = [] }) {
        const open = context.recorder.state.findings.filter(
          ({ id, verdict }) => !verdict && !verdicts.some((given) => given.id === id),
        );
        if (open.length > 0)
          return refuse(renderPrompt("verdicts-missing", { ids: open.map(describeFinding).join("\n") }));
        const claimsFix = verdicts.some(({ verdict }) => verdict === "fixed");
        if (claimsFix && !(await hasChangedFiles(context, at))) return refuse(renderPrompt("nothing-fixed"));
        return end(
          event,
          payload,
          verdicts.map(({ id, verdict, reason }) => `${id} ${verdict}: ${reason}`),
          { verdicts },
        );
      },
    });
  }
  return schemaTool({ ...about, input: z.object(common), execute: ({ event, payload }) => end(event, payload) });
}

async function hasChangedFiles({ authorship, checkpoints, recorder }: Parts, at: AgentAt): Promise<boolean> {
  await authorship.save(at.scope);
  return (await changedByRun(checkpoints, filesOf(recorder.state), progressOf(recorder.state, at).origin)).length > 0;
}

function refuse(text: string): ToolResult {
  return { text, isError: true };
}
