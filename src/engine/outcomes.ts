// Every way in which a model can say how its step ended, our own and other tools', turned into one outcome.
import { lstat, realpath, rm } from "node:fs/promises";
import { dirname, join, normalize, sep } from "node:path";
import type { Handover } from "../journal/events.js";
import type { RunState } from "../journal/state.js";
import { renderPrompt } from "../prompts.js";
import { declaredEvents, declares, isOwnOutcome, takerOf } from "../workflow/routing.js";
import { OUTCOME } from "../workflow/workflow.js";
import { isProse, readSignal } from "./completion.js";
import type { RunContext } from "./context.js";
import { type AgentAt, iterationScope, progressOf } from "./position.js";

type Parts = Pick<RunContext, "recorder" | "workspace" | "authorship">;

const MAX_PAYLOAD_CHARS = 8000;
const MAX_SIGNAL_FILE_CHARS = 4096;
const TOPIC = /^[^\s*]{1,200}$/;
/** Where several signal files are there, the worst news wins, and "done" comes last. */
const URGENCY: readonly string[] = [OUTCOME.done, "", OUTCOME.failed, OUTCOME.blocked];

export function shorten(payload: string): string {
  if (payload.length <= MAX_PAYLOAD_CHARS) return payload.trim();
  return `${payload.slice(0, MAX_PAYLOAD_CHARS / 2)}\n[...]\n${payload.slice(-MAX_PAYLOAD_CHARS / 2)}`.toWellFormed();
}

/** Whether the model was told of another tool's convention. */
export function mentions({ spec }: RunState, { step }: AgentAt, words: string): boolean {
  return [step.prompt, spec.goal.prompt, ...(spec.workflow.rules ?? [])].some((text) => text.includes(words));
}

/** The events, or globs of them, to offer the model. */
export function offeredEvents({ step, within: { flow } }: AgentAt): string[] {
  if (step.id !== flow.coordinator) return declaredEvents(step);
  const triggers = flow.steps.flatMap((role) => (role === step ? [] : (role.triggers ?? [])));
  return [...new Set([...declaredEvents(step), ...triggers])].filter((event) => event !== "*");
}

/** The outcome that publishing `topic` gives, or else what to tell the model. */
export function acceptEvent(at: AgentAt, topic: string): { outcome: string } | { refusal: string } {
  const { step } = at;
  const { flow } = at.within;
  const isEvent = TOPIC.test(topic) && !isOwnOutcome(topic);
  if (topic === step.promise && !declaredEvents(step).includes(topic)) return { outcome: OUTCOME.done };
  const hasTaker = step.id === flow.coordinator ? takerOf(flow, topic) : flow.coordinator;
  if (isEvent && (declares(step, topic) || hasTaker)) return { outcome: topic };
  const events = [...offeredEvents(at), step.promise ?? []].flat().join(", ");
  return { refusal: renderPrompt("event-unknown", { event: topic.slice(0, 200), events }) };
}

/** What the iteration that has just ended declares. A call for a person beats an event, and an event the promise. */
export function signalOf(state: RunState, at: AgentAt): { handover?: Handover; remark?: string } {
  const { step } = at;
  const { ended, published } = progressOf(state, at);
  const text = ended?.cause === "reply" ? ended.text : "";
  const status = mentions(state, at, "EXIT_SIGNAL") ? readStatusBlock(text) : undefined;
  const said = readSignal(text, step);
  if (said === "blocked" || status === "blocked") return { handover: { outcome: OUTCOME.blocked, payload: "" } };
  if (published) {
    const { outcome, payload, target } = published;
    return { handover: { outcome, payload: payload || shorten(ended?.text ?? ""), target } };
  }
  const tag = lastEventTag(text);
  const accepted = tag && acceptEvent(at, tag.outcome);
  if (tag && accepted && "outcome" in accepted) return { handover: { ...tag, ...accepted } };
  if (said === "promise" || (status === "exit" && step.promise !== undefined)) {
    return { handover: { outcome: OUTCOME.done, payload: shorten(text) } };
  }
  // A model that tried to say something else must not be taken to mean the default.
  if (accepted && "refusal" in accepted) return { remark: accepted.refusal };
  const fallsBack = step.defaultEvent !== undefined && ended?.cause === "reply";
  return fallsBack ? { handover: { outcome: step.defaultEvent as string, payload: shorten(text) } } : {};
}

/** Turns the step's signal files into an event, and removes them. */
export async function collectSignalFiles(context: Parts, at: AgentAt): Promise<void> {
  const { recorder, workspace } = context;
  const found = await presentSignalFiles(context, at);
  const urgency = (outcome: string): number => URGENCY.indexOf(URGENCY.includes(outcome) ? outcome : "");
  const [path, outcome] = found.toSorted(([, a], [, b]) => urgency(b) - urgency(a))[0] ?? [];
  if (path === undefined || outcome === undefined) return;
  const text = await workspace.readFile(path).catch(() => "");
  const payload = workspace.mask(text).slice(0, MAX_SIGNAL_FILE_CHARS).toWellFormed().trim();
  recorder.emit(iterationScope(recorder.state, at), { type: "event.published", outcome, payload });
  await recorder.sync();
  await clearSignalFiles(context, at);
}

/** A file that is there before the model starts signals nothing. Returns those that were removed. */
export async function clearSignalFiles(context: Parts, at: AgentAt): Promise<string[]> {
  const paths = (await presentSignalFiles(context, at)).map(([path]) => path);
  const remove = () => Promise.all(paths.map((path) => rm(join(context.workspace.root, path), { force: true })));
  if (paths.length > 0)
    await context.authorship.acting(at.scope, remove, { writes: paths.map(normalize), isKept: true });
  return paths;
}

async function presentSignalFiles({ workspace: { root } }: Parts, { step }: AgentAt): Promise<[string, string][]> {
  const present: [string, string][] = [];
  for (const [path, outcome] of Object.entries(step.signalFiles ?? {})) {
    const stats = await lstat(join(root, path)).catch(() => undefined);
    const isInside = stats && ((await realpath(dirname(join(root, path)))) + sep).startsWith(root + sep);
    if (isInside && !stats.isDirectory()) present.push([path, outcome]);
  }
  return present;
}

function lastEventTag(text: string): Handover | undefined {
  const opening = [...text.matchAll(/(?<!`)<event\s([^<>]{1,500})>/g)]
    .slice(-20)
    .findLast(({ index }) => isProse(text, index));
  const attribute = (name: string): string | undefined =>
    opening?.[1]?.match(new RegExp(`\\b${name}\\s*=\\s*["']([^"']*)["']`))?.[1];
  const outcome = attribute("topic");
  if (!opening || outcome === undefined) return undefined;
  const start = opening.index + opening[0].length;
  const end = opening[0].endsWith("/>") ? start : text.indexOf("</event>", start);
  return end === -1 ? undefined : { outcome, payload: shorten(text.slice(start, end)), target: attribute("target") };
}

/** The block of "NAME: value" lines that some prompts end each reply with. Only the last of each counts. */
function readStatusBlock(text: string): "exit" | "blocked" | undefined {
  const last = (name: string): string | undefined =>
    [...text.matchAll(new RegExp(`^[ \\t*_-]{0,9}${name}[*_]{0,3}:[ \\t*_]{0,9}(.*)$`, "gm"))]
      .at(-1)?.[1]
      ?.replace(/[*_\s]/g, "");
  if (last("STATUS") === "BLOCKED") return "blocked";
  return last("EXIT_SIGNAL")?.toLowerCase() === "true" ? "exit" : undefined;
}
