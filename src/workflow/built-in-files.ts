// One chunk, loaded when a built-in workflow is used.
import adversarialFlow from "#system-prompts/workflows/adversarial.yaml";
import ask from "#system-prompts/workflows/ask.md";
import assistFlow from "#system-prompts/workflows/assist.yaml";
import attack from "#system-prompts/workflows/attack.md";
import brief from "#system-prompts/workflows/brief.md";
import build from "#system-prompts/workflows/build.md";
import buildReviewFlow from "#system-prompts/workflows/build-review.yaml";
import change from "#system-prompts/workflows/change.md";
import complete from "#system-prompts/workflows/complete.md";
import critic from "#system-prompts/workflows/critic.md";
import debugFlow from "#system-prompts/workflows/debug.yaml";
import design from "#system-prompts/workflows/design.md";
import document from "#system-prompts/workflows/document.md";
import driver from "#system-prompts/workflows/driver.md";
import epic from "#system-prompts/workflows/epic.md";
import experimentFlow from "#system-prompts/workflows/experiment.yaml";
import explore from "#system-prompts/workflows/explore.md";
import featureFlow from "#system-prompts/workflows/feature.yaml";
import finalize from "#system-prompts/workflows/finalize.md";
import fix from "#system-prompts/workflows/fix.md";
import fixThread from "#system-prompts/workflows/fix-thread.md";
import gapAnalysisFlow from "#system-prompts/workflows/gap-analysis.yaml";
import gaps from "#system-prompts/workflows/gaps.md";
import gapsReview from "#system-prompts/workflows/gaps-review.md";
import green from "#system-prompts/workflows/green.md";
import hypothesis from "#system-prompts/workflows/hypothesis.md";
import learn from "#system-prompts/workflows/learn.md";
import mobFlow from "#system-prompts/workflows/mob.yaml";
import navigator from "#system-prompts/workflows/navigator.md";
import observe from "#system-prompts/workflows/observe.md";
import observer from "#system-prompts/workflows/observer.md";
import plan from "#system-prompts/workflows/plan.md";
import planFlow from "#system-prompts/workflows/plan.yaml";
import prCommentsFlow from "#system-prompts/workflows/pr-comments.yaml";
import probe from "#system-prompts/workflows/probe.md";
import propose from "#system-prompts/workflows/propose.md";
import prune from "#system-prompts/workflows/prune.md";
import red from "#system-prompts/workflows/red.md";
import refactor from "#system-prompts/workflows/refactor.md";
import requirements from "#system-prompts/workflows/requirements.md";
import research from "#system-prompts/workflows/research.md";
import review from "#system-prompts/workflows/review.md";
import reviewFlow from "#system-prompts/workflows/review.yaml";
import shipFlow from "#system-prompts/workflows/ship.yaml";
import sortThreads from "#system-prompts/workflows/sort-threads.md";
import spec from "#system-prompts/workflows/spec.md";
import specFlow from "#system-prompts/workflows/spec.yaml";
import startScript from "#system-prompts/workflows/start-script.md";
import tasks from "#system-prompts/workflows/tasks.md";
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
  feature: featureFlow,
  mob: mobFlow,
  plan: planFlow,
  review: reviewFlow,
  "pr-comments": prCommentsFlow,
  ship: shipFlow,
  spec: specFlow,
  tdd: tddFlow,
};

export const PROMPTS: Readonly<Record<string, string>> = {
  "ask.md": ask,
  "attack.md": attack,
  "brief.md": brief,
  "build.md": build,
  "change.md": change,
  "complete.md": complete,
  "critic.md": critic,
  "design.md": design,
  "document.md": document,
  "driver.md": driver,
  "epic.md": epic,
  "explore.md": explore,
  "finalize.md": finalize,
  "fix-thread.md": fixThread,
  "fix.md": fix,
  "gaps-review.md": gapsReview,
  "gaps.md": gaps,
  "green.md": green,
  "hypothesis.md": hypothesis,
  "learn.md": learn,
  "navigator.md": navigator,
  "observe.md": observe,
  "observer.md": observer,
  "plan.md": plan,
  "probe.md": probe,
  "propose.md": propose,
  "prune.md": prune,
  "red.md": red,
  "refactor.md": refactor,
  "requirements.md": requirements,
  "research.md": research,
  "review.md": review,
  "sort-threads.md": sortThreads,
  "spec.md": spec,
  "start-script.md": startScript,
  "tasks.md": tasks,
  "verify.md": verify,
};
