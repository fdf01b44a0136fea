// What a step can end with, and where that leads, as far as can be told without running it.
import { ANSWERED } from "./approval.js";
import { firstStep, follow, matchesTopic, routedEvents, topicOf } from "./routing.js";
import { type AgentStep, type Flow, NEXT, OUTCOME, type Step } from "./workflow.js";

export function successOf(step: Step): string {
  if (step.kind === "command" && step.keep) return "improved";
  return (step.kind === "agent" && step.promise === undefined && step.publishes?.[0]) || OUTCOME.done;
}

export function outcomesOf(step: Step): string[] {
  const gated = { skip: OUTCOME.skipped, stop: OUTCOME.stopped, error: undefined }[step.gate?.onFail ?? "error"];
  const shared = [gated, step.maxActivations && OUTCOME.exhausted, OUTCOME.failed];
  return [...new Set([...particularOutcomes(step), ...shared].filter((outcome) => typeof outcome === "string"))];
}

/** The outcomes as triggers see them. */
export function topicsOf(step: Step): string[] {
  return outcomesOf(step).map((outcome) => topicOf(step, outcome));
}

function particularOutcomes(step: Step): unknown[] {
  if (step.kind === "agent") return agentOutcomes(step);
  if (step.kind === "command" && step.keep) return ["improved", "reverted"];
  if (step.kind === "action") return [OUTCOME.done, ...routedEvents(step)];
  if (step.kind === "approval") return [OUTCOME.done, ANSWERED];
  if (step.kind !== "parallel") return [OUTCOME.done];
  const others = step.steps.flatMap((inner) => outcomesOf(inner).filter((outcome) => outcome !== successOf(inner)));
  return [OUTCOME.done, ...others];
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
  // A step that publishes a glob may choose any event that fits it.
  const chosen = (glob: string): Step[] =>
    flow.steps.filter(({ triggers }) => triggers?.some((trigger) => matchesTopic(glob, trigger)));
  const followers = (step: Step, outcome: string): (string | undefined)[] => [
    follow(flow, step, outcome),
    ...(outcome.includes("*") ? chosen(outcome).map(({ id }) => id) : []),
  ];

  const first = firstStep(flow);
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
