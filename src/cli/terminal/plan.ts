import type { RunResult, StepReport } from "../../journal/result.js";
import { abbreviate, formatCount, formatDuration, formatUsd, plural } from "../../units.js";

const MOST_TASKS = 50;

/** A dry run's result, for people. */
export function describePlan({ steps, tasks, plan }: RunResult): string {
  const { checks = [], limits = {} } = plan ?? {};
  const listed = tasks
    .slice(0, MOST_TASKS)
    .flatMap(({ id, title, checks: own = [] }) => [
      `  ${abbreviate(`${id}: ${title}`, 110)}`,
      ...own.map((command) => `    check: ${command}`),
    ]);
  const more = tasks.length > MOST_TASKS ? [`  and ${formatCount(tasks.length - MOST_TASKS)} more`] : [];
  return [
    "Steps:",
    ...steps.flatMap(describeStep),
    ...(tasks.length > 0 ? [`${plural(tasks.length, "open task")}:`, ...listed, ...more] : []),
    `Checks at the end: ${checks.join("; ") || "none"}`,
    `Limits: ${describeLimits(limits)}`,
    "Nothing was run.",
  ].join("\n");
}

function describeStep({ id, kind, model, command, checks = [], routes = {}, limits = {} }: StepReport): string[] {
  const indent = "  ".repeat(id.split("/").length);
  const details = [
    model && `model: ${model}`,
    command && `run: ${command}`,
    ...checks.map((check) => `check: ${check}`),
    Object.keys(limits).length > 0 && `limits: ${describeLimits(limits)}`,
    ...Object.entries(routes).map(([outcome, target]) => `on ${outcome}: ${target}`),
  ];
  return [`${indent}${id.split("/").at(-1)} (${kind})`, ...details.filter(Boolean).map((line) => `${indent}  ${line}`)];
}

function describeLimits(limits: Record<string, number>): string {
  const show = (name: string, value: number): string => {
    if (name === "maxCost") return formatUsd(value);
    return /time/i.test(name) ? formatDuration(value) : value === 0 ? "none" : formatCount(value);
  };
  return Object.entries(limits)
    .map(([name, value]) => `${name} ${show(name, value)}`)
    .join(", ");
}
