// What a step can end with, and where that leads, as far as can be told without running it.
import { bestMatch, matchesTopic } from "./topics.js";
import { type AgentStep, END, type Flow, NEXT, OUTCOME, type Step } from "./workflow.js";

function isOwnOutcome(outcome: string): boolean {
  return Object.hasOwn(OUTCOME, outcome);
}

export function successOf(step: Step): string {
  if (step.kind === "command" && step.keep) return "improved";
  return (step.kind === "agent" && step.promise === undefined && step.publishes?.[0]) || OUTCOME.done;
}

export function outcomesOf(step: Step): string[] {
  const gated = { skip: OUTCOME.skipped, stop: "stopped", error: undefined }[step.gate?.onFail ?? "error"];
  const shared = [gated, step.maxActivations && OUTCOME.exhausted, OUTCOME.failed];
  return [...new Set([...particularOutcomes(step), ...shared].filter((outcome) => typeof outcome === "string"))];
}

/** The outcomes as triggers see them. */
export function topicsOf(step: Step): string[] {
  return outcomesOf(step).map((outcome) => topicOf(step, outcome));
}

function topicOf(step: Step, outcome: string): string {
  return isOwnOutcome(outcome) ? `${step.id}.${outcome}` : outcome;
}

function particularOutcomes(step: Step): unknown[] {
  if (step.kind === "agent") return agentOutcomes(step);
  if (step.kind === "command" && step.keep) return ["improved", "reverted"];
  if (step.kind === "action") return [OUTCOME.done, ...routedEvents(step)];
  if (step.kind !== "parallel") return [OUTCOME.done];
  const others = step.steps.flatMap((inner) => outcomesOf(inner).filter((outcome) => outcome !== successOf(inner)));
  return [OUTCOME.done, ...others];
}

export function routedEvents({ on = {} }: Step): string[] {
  return Object.keys(on).filter((key) => !isOwnOutcome(key) && !key.includes("*"));
}

function agentOutcomes(step: AgentStep): unknown[] {
  const { promise, publishes = [], defaultEvent, signalFiles = {}, runs, patience } = step;
  const waits = promise !== undefined || publishes.length > 0;
  return [
    promise !== undefined && OUTCOME.done,
    ...publishes,
    ...routedEvents(step),
    defaultEvent,
    ...Object.values(signalFiles),
    (runs !== undefined || !waits) && OUTCOME.ran,
    patience && OUTCOME.unchanged,
    OUTCOME.exhausted,
  ];
}

/** The ids of the steps that can run, and END if the flow can complete. Empty when it cannot begin. */
export function reachable(flow: Flow): Set<string> {
  const roles = new Map(flow.steps.flatMap(({ id, triggers = [] }) => triggers.map((glob) => [glob, id] as const)));
  const triggers = [...roles.keys()];
  const taker = (topic: string): string | undefined => roles.get(bestMatch(triggers, topic) ?? "");
  const inOrderFrom = (index: number): string | undefined => flow.steps.slice(index).find((step) => !step.triggers)?.id;
  const first = (flow.startEvent && taker(flow.startEvent)) || (inOrderFrom(0) ?? flow.coordinator);

  function followers(step: Step, outcome: string): (string | undefined)[] {
    if (outcome === "stopped") return [END];
    const next = inOrderFrom(flow.steps.indexOf(step) + 1) ?? (flow.repeat ? first : END);
    const named = step.on?.[bestMatch(Object.keys(step.on), outcome) ?? ""];
    if (named) return [named === NEXT ? next : named];
    const stops = outcome === OUTCOME.failed || outcome === OUTCOME.exhausted || outcome === OUTCOME.blocked;
    const goesOn = !stops && (!step.triggers || isOwnOutcome(outcome));
    const target = taker(topicOf(step, outcome)) ?? (step.triggers && flow.coordinator) ?? (goesOn ? next : undefined);
    // A step that publishes a glob may choose any event that fits it.
    const chosen = outcome.includes("*") ? triggers.filter((trigger) => matchesTopic(outcome, trigger)) : [];
    return [target, ...chosen.map((trigger) => roles.get(trigger))];
  }

  const reached = new Set(first ? [first] : []);
  for (const id of reached) {
    const step = flow.steps.find((candidate) => candidate.id === id);
    // Checks that fail at the end send the flow to its coordinator.
    const targets = step ? outcomesOf(step).flatMap((outcome) => followers(step, outcome)) : [flow.coordinator];
    const routes = Object.values(step?.on ?? {}).filter((target) => target !== NEXT);
    for (const target of [...targets, ...routes]) if (target) reached.add(target);
  }
  return reached;
}
