// A report as headings, sentences and tables. Each format only decides how these look, and how text stays text.
import type { Usage } from "../../../providers/contract.js";
import { promptTokens, totalTokens } from "../../../providers/messages.js";
import { labelOf, reasonOf } from "../../checks/objection.js";
import { describeFinding } from "../../journal/findings.js";
import { headline, toneOf } from "../../journal/result.js";
import { describeChecks } from "../../journal/scores.js";
import type { CheckSummary } from "../../store/view/checks.js";
import type { WaitReason } from "../../store/view/waits.js";
import { abbreviate, formatCost, formatCount, formatDuration, formatList, isInUsd, plural } from "../../units.js";
import { describeDelivery, describeSpendDetails } from "../terminal/ending.js";
import { describeNoSandbox, RESTORES } from "../terminal/progress.js";
import { stepShares } from "../terminal/text.js";
import type { Cell, ReportBlock, ReportOutline } from "./contract.js";
import type { RunReport } from "./gather.js";

/** How much a format shows of each list, and of each quotation. */
export interface Room {
  items: number;
  lines: number;
}

const WAITS: Record<WaitReason, string> = {
  provider: "for the provider",
  max_calls_per_hour: "for the hourly limit",
  delay: "between iterations",
  action: "for other systems",
  paused: "paused",
};
const UNFINISHED = {
  running: ["Still running", "It has not stopped yet."],
  interrupted: ["Interrupted", "Its process ended without a result: it was killed, or the machine went down."],
} as const;

const NAMES_A_FAILURE = /^\s*(?:not ok |[✖×●] |(?:--- )?FAIL|\w*Error\b)|\bFAILED\b|\berror(?:\[\w+\]| TS\d+)?: \w/;

type Blocks = (ReportBlock | false | undefined | "")[];

export function outline(report: RunReport, room: Room): ReportOutline {
  const { status, verified = false } = report;
  const isOver = status !== "running" && status !== "interrupted" && status !== "damaged";
  const [unfinished, cause] = UNFINISHED[status === "running" ? status : "interrupted"];
  const sections: Record<string, Blocks> = {
    Task: [report.task && { text: report.task }, ...tasks(report, room)],
    [status === "running" ? "Now" : "Why it stopped"]: [
      ...paragraphs(report.detail ?? cause),
      status === "needs_input" && !report.detail?.includes(report.text) && quote(report.text, 4 * room.lines),
    ],
    Checks: checks(report, room),
    "Files changed": [
      (report.filesChanged.length > 0 || !report.filesPending) && {
        text: formatList(report.filesChanged, 2 * room.items) || "None.",
      },
      report.filesPending && { text: "What the unfinished iteration changed is not known yet.", tone: "yellow" },
      ...describeDelivery(report).map(([, text]) => ({ text })),
      report.undone && { text: "An undo has changed the files since.", tone: "yellow" },
    ],
    "Tests touched": [testsTouched(report, isOver, room)],
    Findings: findings(report, room),
    Refused: refusals(report, room),
    Spend: spend(report, room),
    Time: [{ text: describeTime(report) }],
    Next: [{ rows: report.next.map(({ why, command }) => [why, command ? { code: command } : ""]) }],
  };
  return {
    headline: isOver ? headline({ status, verified }) : unfinished,
    tone: isOver ? toneOf({ status, verified }) : "yellow",
    byline: `Run ${report.runId} on ${report.provider}`,
    sections: Object.entries(sections)
      .map(([title, blocks]) => ({ title, blocks: blocks.filter((block) => typeof block === "object") }))
      .filter(({ blocks }) => blocks.length > 0),
  };
}

/** Each line wraps by itself, and a diff keeps its lines. */
function paragraphs(detail: string): Blocks {
  const parts = detail.match(/^--- .*(?:\n[-+@ \\].*)+|.+/gm) ?? [];
  return parts.map((text) => (text.includes("\n") ? quote(text, Infinity) : text.trim() && { text }));
}

function tasks({ tasks }: RunReport, room: Room): Blocks {
  const blocked = tasks.filter(({ status }) => status === "blocked");
  const rows = blocked.map(({ id, title, reason }) => [
    abbreviate(`${id}: ${title}`, 60),
    abbreviate(reason ?? "", 200),
  ]);
  const counts = `${plural(tasks.length - blocked.length, "task")} done, ${blocked.length} blocked.`;
  return [tasks.length > 0 && { text: counts }, ...listing(rows, room, ["Blocked", "Why"])];
}

function checks({ checks, objection }: RunReport, room: Room): Blocks {
  if (checks.length === 0) return [{ text: "None ran.", tone: "yellow" }];
  const cell = (outcome: CheckSummary, note = ""): Cell => ({
    text: describeChecks([outcome]) + note,
    tone: !outcome.passed ? "red" : note ? "yellow" : "green",
  });
  const latest = (outcome: CheckSummary, stale: boolean): Cell =>
    objection && outcome.passed && !stale
      ? { text: labelOf(objection), tone: "red" }
      : cell(outcome, stale ? ", on earlier files" : "");
  const failing = checks.filter(({ output }) => output);
  // Where there is no room for all, those that fail come first.
  const ordered = checks.length > room.items ? [...new Set([...failing, ...checks])] : checks;
  const rows = ordered.map(({ command, before, after, stale }) => [
    { code: abbreviate(command, 100) },
    before ? cell(before) : "not run",
    after ? latest(after, stale) : "not run again",
  ]);
  const output =
    failing.find(({ after, stale }) => after || !stale)?.output ?? objection?.split("\n\n").slice(1).join("\n");
  return [
    ...listing(rows, room, ["Command", "Before", "After"]),
    objection && { text: `The pass did not count. ${abbreviate(reasonOf(objection), 400)}`, tone: "red" },
    output && quote(gistOf(output, room.lines), room.lines),
  ];
}

/** With no room for all that a check printed: the first lines that name a failure, and its verdict. */
function gistOf(output: string, most: number): string {
  const lines = output.split("\n");
  const named = lines.slice(0, -1).filter((line) => NAMES_A_FAILURE.test(line));
  return lines.length <= most || named.length === 0 ? output : [...named.slice(0, most - 1), lines.at(-1)].join("\n");
}

function testsTouched({ changedTests, checks }: RunReport, isOver: boolean, room: Room): ReportBlock {
  if (changedTests.length > 0) return { text: formatList(changedTests, 2 * room.items), tone: "yellow" };
  if (checks.length === 0) return { text: "Not looked for, since no check ran." };
  return { text: isOver ? "No existing test or check setting changed." : "Not known until the run ends." };
}

function findings({ findings = [] }: RunReport, room: Room): Blocks {
  const unfixed = findings.filter(({ verdict }) => verdict !== "fixed");
  const rows = unfixed.map((finding) => [finding.verdict ?? "open", abbreviate(describeFinding(finding), 240)]);
  const fixed = `${findings.length - unfixed.length} of ${formatCount(findings.length)} fixed.`;
  return [findings.length > 0 && { text: fixed }, ...listing(rows, room)];
}

function refusals({ refused, refusedCalls, restored, sandbox, withheld }: RunReport, room: Room): Blocks {
  const rows = refused.map(({ tool, call, reason, times }) => [
    { code: abbreviate(`${tool} ${call}`, 80) },
    `${times > 1 ? `${formatCount(times)} times. ` : ""}${abbreviate(reason.replace(/^Refused: /, ""), 200)}`,
  ]);
  return [
    refusedCalls === 0 && restored.length + withheld.length === 0 && { text: "None of the model's calls." },
    ...listing(rows, room),
    ...listing(
      withheld.map((text) => [text]),
      room,
    ),
    ...restored.map(({ reason, files }) => ({ text: `${RESTORES[reason]}: ${formatList(files, room.items)}` })),
    sandbox?.active === false && { text: describeNoSandbox(sandbox), tone: "yellow" },
  ];
}

function spend(report: RunReport, room: Room): Blocks {
  const { iterations, maxCost, models, steps, usage } = report;
  const ofModels = models?.map((model) => `${model.id} ${formatCost(model) ?? "unknown"}`);
  const hits = (used: Usage): string => `${Math.round((100 * used.cacheRead) / promptTokens(used))}% of the input`;
  const cost = `${isInUsd(report) ? "" : "Cost "}${formatCost(report, maxCost) ?? "unknown"}`;
  const cached = usage.cacheRead > 0 ? ` (${formatCount(usage.cacheRead)} from the cache, ${hits(usage)})` : "";
  const rows = stepShares(steps).map(({ step, amount, share }) => [
    step.id,
    amount,
    ...(usage.cacheRead > 0 ? [step.usage.cacheRead > 0 ? `${hits(step.usage)} cached` : "nothing cached"] : []),
    { share },
  ]);
  return [
    { text: `${cost}, ${plural(totalTokens(usage), "token")}${cached}, ${plural(iterations, "iteration")}.` },
    ...describeSpendDetails(report).map((text) => ({ text })),
    ofModels !== undefined && { text: `By model: ${ofModels.join(", ")}.` },
    ...(rows.length > 1 ? listing(rows, room) : []),
  ];
}

function describeTime({ elapsedMs, waitingMs, waits }: RunReport): string {
  if (waitingMs === 0) return `${formatDuration(elapsedMs)}, with no waiting.`;
  const parts = Object.entries(waits).map(([reason, ms]) => `${formatDuration(ms)} ${WAITS[reason as WaitReason]}`);
  return `${formatDuration(elapsedMs)}, of which ${formatDuration(waitingMs)} waiting: ${parts.join(", ")}.`;
}

function listing(rows: Cell[][], { items }: Room, heads?: string[]): Blocks {
  return [
    rows.length > 0 && { heads, rows: rows.slice(0, items) },
    rows.length > items && { text: `And ${formatCount(rows.length - items)} more.` },
  ];
}

/** The end is kept: that is where a check gives its verdict, and a model its question. */
function quote(text: string, most: number): ReportBlock {
  const lines = text.split("\n").filter((line) => line.trim());
  const kept = lines.slice(-most).map((line) => (line.length > 1000 ? `${line.slice(0, 999).toWellFormed()}…` : line));
  return { quote: [...(lines.length > most ? ["…"] : []), ...kept].join("\n") };
}
