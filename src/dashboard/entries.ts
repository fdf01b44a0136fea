// How each event reads in the transcript.

import type { AssistantMessage, ToolCall, ToolMessage } from "../../providers/contract.js";
import { toolCalls, visibleText } from "../../providers/messages.js";
import { recordedMeaning } from "../../tools/calls/index.js";
import type { JournalEvent } from "../journal/events.js";
import { toneOf } from "../journal/result.js";
import { describeChecks } from "../journal/scores.js";
import { isRecord } from "../plain-value.js";
import { abbreviate } from "../units.js";
import type { DashboardHost, Passage, TranscriptEntry } from "./contract.js";

export type EntryContent = Omit<TranscriptEntry, "seq" | "at" | "iteration">;

/** These are told with their result. */
const OPENINGS = ["tool.started", "tool.refused", "check.started"];
const HEADINGS = ["run.started", "run.resumed", "task.started", "cycle.started", "step.started", "iteration.started"];
const TONES = ["green", "yellow", "red"] as const;

/** `reply` is the message that made the call, when the event is a tool's result. */
export function contentOf(event: JournalEvent, host: DashboardHost, reply?: JournalEvent): EntryContent | undefined {
  if (OPENINGS.includes(event.type)) return undefined;
  switch (event.type) {
    case "message": {
      const { message } = event;
      if (message.role === "assistant") return ofReply(message);
      if (message.role === "tool") return ofResult(message, reply);
      return { kind: "prompt", title: "To the model", passages: [{ text: message.text }] };
    }
    case "instruction.added":
      return { kind: "user", title: "You", passages: [{ text: event.text }] };
    case "approval.asked":
      return { kind: "note", tone: "yellow", title: event.question, passages: [] };
    case "run.paused":
      return { kind: "note", title: "Paused.", passages: [] };
    case "run.finished":
      return { kind: "note", tone: toneOf(event.result), title: event.result.detail, passages: [] };
    case "check.finished":
      return {
        kind: "check",
        tone: event.passed ? "green" : "red",
        title: `${event.originals ? "Original tests" : "Check"}: ${describeChecks([event])}`,
        subject: event.command,
        passages: event.output ? [{ text: event.output }] : [],
      };
    default: {
      const [first, ...rest] = host.describe(event);
      if (!first) return undefined;
      return {
        kind: HEADINGS.includes(event.type) ? "heading" : "note",
        tone: TONES.find((tone) => tone === first[0]),
        title: first[1].trim(),
        passages: rest.map(([, text]) => ({ text })),
      };
    }
  }
}

function ofReply(message: AssistantMessage): EntryContent | undefined {
  const reasoning = message.parts.flatMap((part) => (part.type === "reasoning" ? part.text : [])).join("\n\n");
  const passages = [{ label: "Reasoning", text: reasoning.trim() }, { text: visibleText(message).trim() }];
  const said = passages.filter(({ text }) => text);
  return said.length > 0 ? { kind: "model", title: "Model", passages: said } : undefined;
}

function ofResult({ callId, isError, name, text }: ToolMessage, reply?: JournalEvent): EntryContent {
  const call =
    reply?.type === "message" && reply.message.role === "assistant"
      ? toolCalls(reply.message).find(({ id }) => id === callId)
      : undefined;
  const given = argumentsOf(call && { ...call, input: recordedMeaning(call).input });
  const isEdit = name === "edit_file" && !isError;
  const telling = ["command", "pattern", "path", "glob"].map((key) => given.find(({ label }) => label === key));
  return {
    kind: "tool",
    tone: isError ? "red" : undefined,
    title: name,
    subject: abbreviate((telling.find(Boolean) ?? given[0])?.text ?? "", 200),
    // An edit's result is its diff, which says it all.
    passages: [...(isEdit ? [] : given), { label: "result", text, isDiff: isEdit }],
  };
}

function argumentsOf(call: ToolCall | undefined): Passage[] {
  if (call?.unparsed !== undefined) return [{ label: "arguments", text: call.unparsed }];
  return Object.entries(isRecord(call?.input) ? call.input : {}).map(([label, value]) => ({
    label,
    text: typeof value === "string" ? value : JSON.stringify(value, null, 2),
  }));
}
