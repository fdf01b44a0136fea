import { isAbsolute, normalize } from "node:path";
import { abbreviate, formatList } from "../units.js";
import { didYouMean, UsageError } from "../usage-error.js";
import { ACTION_NAMES } from "./action-names.js";
import { outcomesOf, reachable, topicsOf } from "./outcomes.js";
import { promiseProblem } from "./promise.js";
import { bestMatch, matchesTopic, routedEvents, specificity } from "./routing.js";
import { allSteps } from "./steps.js";
import { isRunVariable, variablesIn } from "./variables.js";
import { type AgentStep, END, type Flow, NEXT, OUTCOME, PROMPT_VARIABLES, type Step } from "./workflow.js";

export const MAX_STEPS = 200;
const MAX_ROUTES = 1000;
const MOST_SHOWN = 10;

export interface Problem {
  /** An "unused" part can never run or match. It is a mistake, but the engine could run the workflow all the same. */
  kind: "invalid" | "unused";
  /** Absent for the workflow itself. */
  step?: Step;
  /** The step's or the flow's key, and the entry under it. */
  key?: string;
  entry?: string;
  /** The cause and the fix. */
  message: string;
}

/** Throws one error with every problem, each after the "FILE:LINE" that `locate` gives for it. */
export function refuseProblems(problems: readonly Problem[], locate: (problem: Problem) => string): void {
  if (problems.length === 0) return;
  const lines = problems.slice(0, MOST_SHOWN).map((problem) => `${locate(problem)}: ${problem.message}`);
  if (problems.length > MOST_SHOWN) lines.push(`There are ${problems.length - MOST_SHOWN} more problems.`);
  throw new UsageError(lines.join("\n"));
}

export function findProblems(workflow: Flow): Problem[] {
  const steps = allSteps(workflow);
  if (steps.length > MAX_STEPS)
    return [invalid(undefined, "steps", `there are more than ${MAX_STEPS} steps. Split it.`)];
  const routes = steps.flatMap((step) => [...(step.triggers ?? []), ...Object.keys(step.on ?? {}), ...published(step)]);
  if (routes.length > MAX_ROUTES)
    return [invalid(undefined, "steps", `there are more than ${MAX_ROUTES} events, triggers and routes. Split it.`)];
  return flowProblems(workflow, undefined);
}

function published(step: Step): string[] {
  if (step.kind !== "agent") return [];
  return [step.publishes ?? [], step.defaultEvent ?? [], Object.values(step.signalFiles ?? {})].flat();
}

function invalid(step: Step | undefined, key: string, message: string, entry?: string): Problem {
  return { kind: "invalid", step, key, entry, message };
}

function unused(...parts: Parameters<typeof invalid>): Problem {
  return { ...invalid(...parts), kind: "unused" };
}

function quote(text: string): string {
  return `"${abbreviate(text, 60)}"`;
}

function flowProblems(flow: Flow, owner: Step | undefined): Problem[] {
  if (flow.steps.length === 0) return [invalid(owner, "steps", "there are no steps. Add one.")];
  const problems = [
    ...idProblems(flow.steps),
    ...flow.steps.flatMap((step) => [...stepProblems(step, owner)]),
    ...targetProblems(flow, owner),
    ...triggerProblems(flow),
  ];
  // Paths mean little until the names along them are right.
  return problems.some(({ kind }) => kind === "invalid") ? problems : [...problems, ...pathProblems(flow, owner)];
}

function* idProblems(steps: readonly Step[]): Generator<Problem> {
  const seen = new Set<string>();
  for (const step of steps.flatMap((each): Step[] => (each.kind === "parallel" ? [each, ...each.steps] : [each]))) {
    if (!/^(?!\.+$)[\w.-]{1,64}$/.test(step.id))
      yield invalid(step, "id", `the id ${quote(step.id)} must be up to 64 letters, digits, "_", "-" and ".".`);
    // Ids are keys of plain objects in a run's state.
    else if (step.id in Object.prototype)
      yield invalid(step, "id", `the id "${step.id}" is reserved. Rename the step.`);
    else if (seen.has(step.id)) yield invalid(step, "id", `two steps have the id "${step.id}". Rename one.`);
    seen.add(step.id);
  }
}

function* stepProblems(step: Step, owner: Step | undefined): Generator<Problem> {
  if (step.kind === "agent") yield* agentProblems(step);
  if (step.kind === "approval" || (step.kind === "agent" && !step.literal)) {
    for (const name of new Set(variablesIn(step.prompt).filter((each) => !isRunVariable(each)))) {
      const fix = didYouMean(name, PROMPT_VARIABLES) || " Write \\{{ for the braces themselves.";
      yield invalid(step, "prompt", `unknown variable {{${name}}}.${fix}`);
    }
  }
  if (step.kind === "action" && !ACTION_NAMES.includes(step.action)) {
    const fix = didYouMean(step.action, ACTION_NAMES) || ` The actions are ${ACTION_NAMES.join(", ")}.`;
    yield invalid(step, "action", `unknown action ${quote(step.action)}.${fix}`);
  }
  if (step.kind === "each" && owner) yield invalid(step, "each", "one each cannot be inside another. Move it out.");
  else if (step.kind === "each") yield* flowProblems(step, step);
  if (step.kind !== "parallel") return;
  for (const inner of step.steps) {
    for (const key of (["on", "triggers"] as const).filter((name) => inner[name]))
      yield invalid(inner, key, `a step inside parallel cannot be routed. Move ${key} to "${step.id}".`);
    yield* stepProblems(inner, step);
  }
}

function* agentProblems(step: AgentStep): Generator<Problem> {
  const { promise, promiseMode = "line", signalFiles = {} } = step;
  const problem = promise === undefined ? undefined : promiseProblem(promise, promiseMode, "promiseMode:");
  if (problem) yield invalid(step, "promise", `the promise ${problem}`);
  for (const event of published(step).filter((each) => !/^\S{1,100}$/.test(each)))
    yield invalid(step, "publishes", `the event ${quote(event)} must be one word, such as build.done.`);
  for (const path of Object.keys(signalFiles).filter((each) => !isInWorkspace(each))) {
    const message = `the signal file ${quote(path)} must be a file in the workspace, outside .git and .agentloop. Give a path such as ".done".`;
    yield invalid(step, "signalFiles", message, path);
  }
  for (const key of ["consumes", "produces"] as const) {
    for (const glob of step[key]?.filter(leavesWorkspace) ?? [])
      yield invalid(step, key, `${quote(glob)} is outside the workspace. Give a path relative to it.`);
  }
}

function leavesWorkspace(path: string): boolean {
  return isAbsolute(path) || /^(?:\.\.|~)(?:\/|$)/.test(normalize(path));
}

/** The engine deletes a signal file once it has read it. */
function isInWorkspace(path: string): boolean {
  return !leavesWorkspace(path) && !/^\.$|\/$|^\.agentloop(?:\/|$)|(?:^|\/)\.git(?:\/|$)/i.test(normalize(path));
}

function* targetProblems({ steps, coordinator }: Flow, owner: Step | undefined): Generator<Problem> {
  const ids = steps.map(({ id }) => id);
  const targets = [...ids, NEXT, END];
  const missing = (id: string, among: string[]): string =>
    `there is no step ${quote(id)} in this flow.${didYouMean(id, among) || ` Use one of ${formatList(among, 20)}.`}`;
  if (coordinator !== undefined && !ids.includes(coordinator))
    yield invalid(owner, "coordinator", missing(coordinator, ids));
  for (const step of steps) {
    const outcomes = outcomesOf({ ...step, on: undefined }).filter((outcome) => outcome !== OUTCOME.blocked);
    // To route an event is to allow it, but one that is a letter off a known outcome is a slip.
    const isOpen = step.kind === "agent" || step.kind === "action";
    const added = isOpen ? routedEvents(step).filter((event) => !outcomes.some((known) => isSlip(event, known))) : [];
    for (const [pattern, target] of Object.entries(step.on ?? {})) {
      if (!targets.includes(target)) yield invalid(step, "on", missing(target, targets), pattern);
      if ([...outcomes, ...added].some((outcome) => matchesTopic(pattern, outcome) || matchesTopic(outcome, pattern)))
        continue;
      const fix = didYouMean(pattern, outcomes) || ` Its outcomes are ${formatList(outcomes, 20)}.`;
      yield unused(step, "on", `"${step.id}" has no outcome ${quote(pattern)} to route.${fix}`, pattern);
    }
  }
}

function isSlip(word: string, known: string): boolean {
  const sorted = (text: string): string => [...text.toLowerCase()].sort().join("");
  const [short = "", long = ""] = [word, known].sort((a, b) => a.length - b.length);
  const lacksOne = short.length > 3 && [...long].some((_, at) => long.slice(0, at) + long.slice(at + 1) === short);
  return lacksOne || (known.length > 3 && sorted(word) === sorted(known));
}

function* triggerProblems({ steps, startEvent }: Flow): Generator<Problem> {
  const takers = new Map<string, Step>();
  for (const step of steps) {
    for (const trigger of step.triggers ?? []) {
      const other = takers.get(trigger) ?? step;
      takers.set(trigger, other);
      if (other === step) continue;
      const message = `the trigger ${quote(trigger)} is ambiguous: "${other.id}" and "${step.id}" both have it. Leave it to one of them.`;
      yield invalid(step, "triggers", message, trigger);
    }
  }
  const globs = [...takers].filter(([trigger]) => trigger.includes("*"));
  for (const event of new Set([startEvent ?? [], ...steps.map(topicsOf)].flat())) {
    if (takers.has(event)) continue;
    const matches = globs.filter(([glob]) => matchesTopic(glob, event));
    const most = Math.max(...matches.map(([glob]) => specificity(glob)));
    const [first, ...rest] = matches.filter(([glob]) => specificity(glob) === most);
    const rival = rest.find(([, step]) => step !== first?.[1]);
    if (!first || !rival) continue;
    const message = `the event ${quote(event)} is ambiguous: "${first[1].id}" takes it by ${quote(first[0])} and "${rival[1].id}" by ${quote(rival[0])}. Add the exact event to the triggers of one.`;
    yield invalid(rival[1], "triggers", message, rival[0]);
  }
}

function* pathProblems(flow: Flow, owner: Step | undefined): Generator<Problem> {
  const reached = reachable(flow);
  if (reached.size === 0) {
    const fix = flow.startEvent
      ? `No step takes ${quote(flow.startEvent)}: add it to one's triggers`
      : "Add a startEvent";
    yield invalid(owner, "startEvent", `the flow has no step to begin at. ${fix}, or name a coordinator.`);
    return;
  }
  const events = [...new Set(flow.steps.flatMap(topicsOf))];
  for (const step of flow.steps.filter(({ id }) => !reached.has(id))) {
    const trigger = step.triggers?.find((glob) => !events.some((event) => matchesTopic(glob, event)));
    const cause = trigger && ` No step publishes ${quote(trigger)}.${didYouMean(trigger, events)}`;
    const message = `the step "${step.id}" can never run.${cause ?? ""} Lead to it with an event or with "on", or remove it.`;
    yield unused(step, step.triggers ? "triggers" : "id", message);
  }
  const possible = [...events, ...flow.steps.flatMap(outcomesOf)];
  for (const event of flow.requiredEvents?.filter((each) => bestMatch(possible, each) === undefined) ?? []) {
    const fix = didYouMean(event, events) || " Add it to a step's publishes.";
    yield invalid(owner, "requiredEvents", `no step gives the required event ${quote(event)}.${fix}`, event);
  }
  if (!reached.has(END) && flow.cycleGate?.onFail !== "stop") {
    const message = `the flow can never complete. Give a step "completes: true", or route an outcome to ${END}.`;
    yield invalid(owner, flow.repeat ? "repeat" : "steps", message);
  }
}
