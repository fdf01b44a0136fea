import type { ToolMessage } from "../../../providers/contract.js";
import { visibleText } from "../../../providers/messages.js";
import type { CheckResult, RerunPurpose } from "../../checks/contract.js";
import type { JournalEvent, RestoreReason, RunEvent } from "../../journal/events.js";
import { describeKept } from "../../journal/kept.js";
import { describeChecks } from "../../journal/scores.js";
import type { RunSpec } from "../../journal/spec.js";
import type { Settings } from "../../options/contract.js";
import { rejectionOf } from "../../store/view/spans.js";
import { abbreviate, formatClock, formatDuration, formatList, formatUsd, plural } from "../../units.js";
import { isClosing } from "../../workflow/steps.js";
import type { Paint, Style } from "./text.js";

export type Line = [style: Style | undefined, text: string];

export interface ViewOptions {
  /** Further lines for an event. */
  detail?(event: JournalEvent): Line[];
  /** Show only what waits for a person. */
  isQuiet?: boolean;
  /** Show the model's text once it is complete. */
  wholeMessages?: boolean;
}

/** Writes events as they come: the model's text as a stream, and a line for each thing that happens. */
export class ProgressView {
  readonly #stream: { write(text: string): void };
  readonly #paint: Paint;
  readonly #options: ViewOptions;
  /** The iterations under way. Two that streamed at once would mix their words. */
  readonly #open = new Set<string>();
  #streaming: { scope: string; hasText: boolean } | undefined;
  #midLine = false;

  constructor(stream: { write(text: string): void }, paint: Paint, options: ViewOptions = {}) {
    this.#stream = stream;
    this.#paint = paint;
    this.#options = options;
  }

  show(event: RunEvent): void {
    const { detail, isQuiet, wholeMessages } = this.#options;
    const { scope, type } = event;
    if (isQuiet && type !== "approval.asked" && type !== "run.paused") return;
    const streaming = this.#streaming?.scope === scope ? this.#streaming : undefined;
    if (event.type === "text.delta") {
      if (!streaming) return;
      streaming.hasText = true;
      this.#write(event.text);
      return;
    }
    if (type === "iteration.started" || type === "model.requested") this.#open.add(scope);
    if (type === "iteration.finished") this.#open.delete(scope);
    if (type === "model.requested" && (streaming || this.#open.size === 1))
      this.#streaming = this.#open.size === 1 && !wholeMessages ? { scope, hasText: false } : undefined;
    // A log, a reader that lagged and a provider that does not stream all have the text only here.
    if (event.type === "message" && event.message.role === "assistant" && !streaming?.hasText) {
      this.say();
      this.#write(visibleText(event.message));
    }
    this.say(...describe(event), ...(detail?.(event) ?? []));
  }

  /** Ends the current line, then writes these. */
  say(...lines: Line[]): void {
    const text = lines.map(([style, line]) => `${this.#paint(style, line)}\n`).join("");
    if (this.#midLine || text) this.#stream.write(`${this.#midLine ? "\n" : ""}${text}`);
    this.#midLine = false;
  }

  #write(text: string): void {
    if (text === "") return;
    this.#stream.write(this.#paint(undefined, text));
    this.#midLine = !text.endsWith("\n");
  }
}

const SWITCHES = { fallback: "Falling back to", recovery: "Going back to", escalation: "Stuck; handing over to" };

const WAITS = {
  delay: "The next iteration starts",
  max_calls_per_hour: "The hourly limit of calls is reached; going on",
  action: "Going on",
};
export const RESTORES: Record<RestoreReason, string> = {
  protected: "Put back protected files",
  task_list: "Put back the task list, which only you and the runtime may change",
  read_only: "Put back what a read-only step changed",
  blocked_task: "Set aside the blocked task's changes",
  worse_figure: "Went back to the best files",
};

/** The plain loop's one step, and the runtime's own, need no introduction. */
function isNamed(step: string): boolean {
  return step !== "main" && !isClosing(step);
}

function describeHandover({ step, outcome, payload }: JournalEvent & { type: "step.finished" }): Line[] {
  if ((!isNamed(step) && outcome === "done") || (payload === "" && !outcome.includes("."))) return [];
  const said = outcome === "done" || payload === "" ? "" : ` ${abbreviate(payload, 300)}`;
  return [[outcome === "failed" ? "red" : "dim", `${step.replace("$", "")}: ${outcome}.${said}`]];
}

const PURPOSES: Record<RerunPurpose, string> = {
  again: "what got worse, alone",
  originals: "with the original tests",
  start: "on the starting code",
  control: "the new tests on the starting code",
  copy: "to see that these tests work in a copy",
  commit: "on the commit itself",
};

export function describeCheck(check: CheckResult, purpose?: RerunPurpose): string {
  return `${purpose ? `${PURPOSES[purpose]}: ` : ""}${describeChecks([check])}`;
}

export function describe(event: JournalEvent): Line[] {
  switch (event.type) {
    case "run.started":
    case "run.resumed":
      return describeStart(`${event.type === "run.started" ? "Run" : "Resuming"} ${event.runId}`, event.spec);
    case "task.started":
      return [["bold", `\nTask ${event.done + 1} of ${event.total}: ${abbreviate(event.task.title, 200)}`]];
    case "task.finished":
      return [
        event.status === "done"
          ? ["green", `Task ${event.id} is done.`]
          : ["yellow", `Task ${event.id} is blocked: ${event.reason}`],
      ];
    case "approval.asked":
      return [
        ["bold", event.question],
        [
          undefined,
          event.anyAnswer ? "Type any answer on one line." : "Only Enter or a plain yes approves. Ctrl+C declines.",
        ],
      ];
    case "cycle.started":
      return [["bold", `\nCycle ${event.cycle}${event.gate ? ": its gate did not pass" : ""}`]];
    case "step.started":
      return (isNamed(event.step) && !["each", "action"].includes(event.kind)) || event.step === "$repair"
        ? [["bold", `\nStep ${event.step.replace("$", "")}`]]
        : [];
    case "step.finished":
      return describeHandover(event);
    case "iteration.started":
      return [["bold", `\nIteration ${event.iteration}${event.reasoning ? `, at ${event.reasoning} effort` : ""}`]];
    case "tool.started":
      return [["cyan", `> ${event.name} ${event.summary}`]];
    case "tool.refused":
      return [["yellow", `> ${event.name} ${event.summary} (refused)`]];
    case "message":
      return event.message.role === "tool" && event.message.isError
        ? [["dim", `  ${abbreviate(gistOf(event.message), 160)}`]]
        : [];
    case "check.started":
    case "command.started":
      return [["cyan", `$ ${event.command}`]];
    case "check.finished":
      return [[event.passed ? "green" : "red", `  ${describeCheck(event, event.originals && "originals")}`]];
    case "check.compared":
      return [["dim", `  ${describeCheck(event, event.purpose)}`]];
    case "claim.questioned":
      return [["yellow", "No file has changed, so the model is asked once more."]];
    case "review.declared":
      return [["yellow", `The model stands by a doubt: ${abbreviate(event.reason, 400)}`]];
    case "review.accepted":
      return [["bold", "Accepted."]];
    case "conversation.ended":
      return event.cause === "reply" || event.cause === "hand_over"
        ? []
        : [["yellow", `The iteration was cut short: ${event.cause.replaceAll("_", " ")}.`]];
    case "iteration.finished":
      return event.outcome === "rejected" ? [["red", `Promise rejected: ${rejectionOf(event)}`]] : [];
    case "model.failed":
      return [["yellow", abbreviate(event.message, 300)]];
    case "model.retry":
      return [["yellow", `Trying again ${when(event)}.`]];
    case "wait.started":
      return [
        ["dim", `${event.what ? `Waiting for ${event.what}; looking again` : WAITS[event.reason]} ${when(event)}.`],
      ];
    case "model.switched":
      return [["yellow", `${SWITCHES[event.reason]} ${event.provider}.`]];
    case "files.restored":
      return [["yellow", `${RESTORES[event.reason]}: ${formatList(event.files)}`]];
    case "files.kept":
      return [["yellow", describeKept(event.runId, event)]];
    case "checkpoint.saved":
      return event.reason === "user" ? [["dim", `Changed by you, and left as it is: ${formatList(event.files)}`]] : [];
    case "instruction.added":
      return [["bold", `Instruction: ${abbreviate(event.text, 200)}`]];
    case "context.trimmed":
      return event.refused
        ? [["yellow", "The newest tool results are withheld from the model, since they may be what was refused."]]
        : [["dim", "Old tool results were removed to save room."]];
    case "run.paused":
      return [["bold", "Paused. Edit what you like, then press Enter to go on."]];
    case "checkpoint.restored":
      return [["bold", `Undone: ${formatList(event.files)}`]];
    case "notice":
      return [["yellow", event.text]];
    default:
      return [];
  }
}

/** A command's result ends with how it ended; any other error starts with its cause. */
function gistOf({ name, text }: ToolMessage): string {
  const lines = text.split("\n");
  return (
    (name === "run_command" && lines.findLast((line) => /^(?:Exit code|Timed out) /.test(line))) || (lines[0] ?? "")
  );
}

export function describeLimits(settings: Settings, deadline?: string): string {
  const { by, maxIterations, maxSteps, maxCost, maxTokens, maxTime, maxCallsPerHour } = settings;
  const limits = [
    maxIterations > 0 ? plural(maxIterations, "iteration") : "no limit on iterations",
    maxSteps > 0 && `${plural(maxSteps, "step")} each`,
    maxCost && formatUsd(maxCost),
    maxTokens && plural(maxTokens, "token"),
    maxTime && formatDuration(maxTime),
    by && `until ${deadline ? formatClock(Date.parse(deadline)) : by}`,
    maxCallsPerHour && `${plural(maxCallsPerHour, "call")} an hour`,
  ];
  return limits.filter(Boolean).join(", ");
}

function describeStart(title: string, { deadline, providerId, sandbox, settings }: RunSpec): Line[] {
  const lines: Line[] = [
    ["bold", `${title} on ${providerId}`],
    ["dim", `Limits: ${describeLimits(settings, deadline)}. Notes: ${settings.memoryFile}`],
  ];
  if (settings.provider === "replay")
    lines.push(["yellow", "No model is involved: the replies come from a written script."]);
  if (!sandbox.active) lines.push(["yellow", describeNoSandbox(sandbox)]);
  return lines;
}

export function describeNoSandbox({ reason }: RunSpec["sandbox"]): string {
  return `No sandbox: commands are held by the policy alone. ${reason ?? ""}`.trimEnd();
}

function when({ at, delayMs }: { at: string; delayMs: number }): string {
  return `in ${formatDuration(delayMs)}, at ${new Date(Date.parse(at) + delayMs).toTimeString().slice(0, 8)}`;
}
