// Where an outcome leads. The engine and the validator both ask here, so that they cannot disagree.
import { matchesWildcard } from "../workspace/policy/text.js";
import { type AgentStep, END, type Flow, NEXT, OUTCOME, type Step } from "./workflow.js";

export function isOwnOutcome(outcome: string): boolean {
  return Object.hasOwn(OUTCOME, outcome);
}

/** An outcome as triggers see it. */
export function topicOf(step: Pick<Step, "id">, outcome: string): string {
  return isOwnOutcome(outcome) ? `${step.id}.${outcome}` : outcome;
}

export function routedEvents({ on = {} }: Step): string[] {
  return Object.keys(on).filter((key) => !isOwnOutcome(key) && !key.includes("*"));
}

/** The events, or globs of events, that the model may publish from this step. */
export function declaredEvents(step: AgentStep): string[] {
  const signalled = Object.values(step.signalFiles ?? {});
  return [...new Set([...(step.publishes ?? []), ...routedEvents(step).filter((event) => !signalled.includes(event))])];
}

export function declares(step: AgentStep, event: string): boolean {
  return declaredEvents(step).some((pattern) => matchesTopic(pattern, event));
}

/** The id of the role whose trigger fits best. */
export function takerOf({ steps }: Flow, topic: string): string | undefined {
  const trigger = bestMatch(
    steps.flatMap(({ triggers = [] }) => triggers),
    topic,
  );
  return trigger && steps.find(({ triggers }) => triggers?.includes(trigger))?.id;
}

export function firstStep(flow: Flow): string | undefined {
  return (flow.startEvent && takerOf(flow, flow.startEvent)) || (inOrderFrom(flow, 0) ?? flow.coordinator);
}

/** A step's id or END. Undefined when the outcome leads nowhere, and so stops the flow. */
export function follow(flow: Flow, step: Step, outcome: string): string | undefined {
  if (outcome === OUTCOME.stopped) return END;
  const next = inOrderFrom(flow, flow.steps.indexOf(step) + 1) ?? (flow.repeat ? firstStep(flow) : END);
  const named = namedRoute(step, outcome);
  if (named) return named === NEXT ? next : named;

  const stops = outcome === OUTCOME.failed || outcome === OUTCOME.exhausted || outcome === OUTCOME.blocked;
  if (step.id === flow.coordinator && stops) return undefined;
  if (step.id === flow.coordinator && outcome === OUTCOME.done) return END;
  const goesOn = !stops && (!step.triggers || isOwnOutcome(outcome));
  return takerOf(flow, topicOf(step, outcome)) ?? (step.triggers && flow.coordinator) ?? (goesOn ? next : undefined);
}

export function namedRoute({ on = {} }: Step, outcome: string): string | undefined {
  const key = bestMatch(Object.keys(on), outcome);
  return key && on[key];
}

/** Who hears of it when the flow's closing steps find fault. */
export function repairerOf({ coordinator, steps }: Flow): string | undefined {
  const writers = steps.filter((step) => step.kind === "agent" && !step.readOnly);
  const verifying = writers.findLast((step) => step.kind === "agent" && step.verify && !step.triggers);
  return coordinator ?? (verifying ?? writers[0])?.id;
}

function inOrderFrom({ steps }: Flow, index: number): string | undefined {
  return steps.slice(index).find((step) => !step.triggers)?.id;
}

// Events are named by topics such as "build.done". In a pattern, "*" alone is any topic, and elsewhere any text
// within one dotted part.

export function matchesTopic(pattern: string, topic: string): boolean {
  if (pattern === "*" || pattern === topic) return true;
  const [wanted, parts] = [pattern.split("."), topic.split(".")];
  return wanted.length === parts.length && wanted.every((glob, index) => matchesWildcard(glob, parts[index] ?? ""));
}

/** An exact topic comes before every glob, and a glob that spells out more before one that spells out less. */
export function specificity(pattern: string): number {
  return pattern.includes("*") ? pattern.replaceAll("*", "").length : Number.MAX_SAFE_INTEGER;
}

/** The most specific of the patterns that match; the first among equals. */
export function bestMatch(patterns: readonly string[], topic: string): string | undefined {
  return patterns.filter((pattern) => matchesTopic(pattern, topic)).sort((a, b) => specificity(b) - specificity(a))[0];
}
