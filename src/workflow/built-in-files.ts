// One chunk, loaded when a built-in workflow is used.
import adversarialFlow from "#system-prompts/workflows/adversarial.yaml";
import assistFlow from "#system-prompts/workflows/assist.yaml";
import attack from "#system-prompts/workflows/attack.md";
import build from "#system-prompts/workflows/build.md";
import buildReviewFlow from "#system-prompts/workflows/build-review.yaml";
import change from "#system-prompts/workflows/change.md";
import critic from "#system-prompts/workflows/critic.md";
import debugFlow from "#system-prompts/workflows/debug.yaml";
import driver from "#system-prompts/workflows/driver.md";
import experimentFlow from "#system-prompts/workflows/experiment.yaml";
import explore from "#system-prompts/workflows/explore.md";
import fix from "#system-prompts/workflows/fix.md";
import gapAnalysisFlow from "#system-prompts/workflows/gap-analysis.yaml";
import gaps from "#system-prompts/workflows/gaps.md";
import gapsReview from "#system-prompts/workflows/gaps-review.md";
import green from "#system-prompts/workflows/green.md";
import hypothesis from "#system-prompts/workflows/hypothesis.md";
import mobFlow from "#system-prompts/workflows/mob.yaml";
import navigator from "#system-prompts/workflows/navigator.md";
import observe from "#system-prompts/workflows/observe.md";
import observer from "#system-prompts/workflows/observer.md";
import plan from "#system-prompts/workflows/plan.md";
import probe from "#system-prompts/workflows/probe.md";
import propose from "#system-prompts/workflows/propose.md";
import red from "#system-prompts/workflows/red.md";
import refactor from "#system-prompts/workflows/refactor.md";
import review from "#system-prompts/workflows/review.md";
import shipFlow from "#system-prompts/workflows/ship.yaml";
import spec from "#system-prompts/workflows/spec.md";
import specFlow from "#system-prompts/workflows/spec.yaml";
import tddFlow from "#system-prompts/workflows/tdd.yaml";
import verify from "#system-prompts/workflows/verify.md";
import type { BUILT_IN } from "./built-in.js";

export const WORKFLOWS: Readonly<Record<(typeof BUILT_IN)[number], string>> = {
  adversarial: adversarialFlow,
  assist: assistFlow,
  "build-review": buildReviewFlow,
  debug: debugFlow,
  experiment: experimentFlow,
  "gap-analysis": gapAnalysisFlow,
  mob: mobFlow,
  ship: shipFlow,
  spec: specFlow,
  tdd: tddFlow,
};

export const PROMPTS: Readonly<Record<string, string>> = {
  "attack.md": attack,
  "build.md": build,
  "change.md": change,
  "critic.md": critic,
  "driver.md": driver,
  "explore.md": explore,
  "fix.md": fix,
  "gaps-review.md": gapsReview,
  "gaps.md": gaps,
  "green.md": green,
  "hypothesis.md": hypothesis,
  "navigator.md": navigator,
  "observe.md": observe,
  "observer.md": observer,
  "plan.md": plan,
  "probe.md": probe,
  "propose.md": propose,
  "red.md": red,
  "refactor.md": refactor,
  "review.md": review,
  "spec.md": spec,
  "verify.md": verify,
};
