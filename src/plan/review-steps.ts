// Spells out `action: review` as ordinary steps. Loaded on use.
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { askGit, commitOf, defaultBranchNames, git, openProject, uncommittedPaths } from "../git/index.js";
import { STATE_FOLDER } from "../journal/layout.js";
import type { Given } from "../options/contract.js";
import { withDefaults } from "../options/settings.js";
import type { Resources } from "../options/validate.js";
import { renderPrompt } from "../prompts.js";
import { UsageError } from "../usage-error.js";
import { readPromptFile } from "../workflow/prompt-file.js";
import { isReview, mapSteps } from "../workflow/steps.js";
import type { AgentStep, Flow, Step, Workflow } from "../workflow/workflow.js";

const REVIEWERS_FOLDER = `${STATE_FOLDER}/reviewers`;
const FOCUSES = ["quality", "goal", "tests", "simplicity", "docs"];
const MOST_REVIEWERS = 20;
const [CLEAN, FINDINGS, HANDLED] = ["review.clean", "review.findings", "review.handled"];

interface Review extends Pick<Given, "outsideModel" | "outsideCommand"> {
  base: string;
  patience: number;
  commits: boolean;
  /** What each of the first reviewers looks for, by name. */
  focuses: Map<string, string>;
}

export async function spellOutReviews(workflow: Workflow, given: Given, resources: Resources): Promise<Workflow> {
  const { outsideModel, outsideCommand, reviewPatience: patience = 0, commit, pr } = withDefaults(given);
  const isAllThereIs = workflow.steps.length === 1 && workflow.steps.every(isReview) && !given.tasks;
  const review: Review = {
    base: await findBase(given.base, resources, isAllThereIs),
    focuses: await readFocuses(resources.root),
    commits: Boolean(commit || pr),
    patience,
    outsideModel,
    outsideCommand,
  };
  const spell = <Some extends Flow>(flow: Some): Some => ({
    ...flow,
    steps: flow.steps.flatMap((step) => (isReview(step) ? stepsOf(step, review) : [step])),
  });
  return spell(mapSteps(workflow, (step) => (step.kind === "each" ? spell(step) : step)));
}

/** Each stage looks, and has what it finds fixed, until it is clean or its fixer has run out of patience. */
function stepsOf({ id, on, gate, triggers, maxActivations }: Step, review: Review): Step[] {
  const { base, focuses, outsideModel, outsideCommand } = review;
  const reviewer = (name: string, focus: string, model = "deep"): AgentStep => ({
    id: name,
    kind: "agent",
    prompt: renderPrompt("review-reviewer", { base, focus: focus.trim() }),
    literal: true,
    model,
    readOnly: true,
    maxIterations: 3,
    publishes: [CLEAN, FINDINGS],
    reports: "findings",
  });
  const script = `export REVIEW_BASE=${base}\n${outsideCommand}`;
  const stages: Step[] = [
    { id: `${id}.all`, kind: "parallel", steps: [...focuses].map(([name, focus]) => reviewer(name, focus)) },
    ...(outsideModel ? [reviewer(`${id}.outside`, renderPrompt("review-outside"), outsideModel)] : []),
    ...(outsideCommand ? [{ id: `${id}.script`, kind: "command", run: script } as const] : []),
    reviewer(`${id}.last`, renderPrompt("review-last")),
  ];
  const end = `${id}.end`;
  return [
    {
      id,
      kind: "action",
      action: "choose",
      gate,
      triggers,
      maxActivations,
      on: { ...on, skipped: on?.skipped ?? end, done: `${id}.all` },
    },
    ...stages.flatMap((stage, index) => withFixer(stage, stages[index + 1]?.id ?? end, review)),
    { id: end, kind: "action", action: "choose", on },
  ];
}

function withFixer(stage: Step, next: string, { base, commits, patience }: Review): Step[] {
  const [fix, commit] = [`${stage.id}-fix`, `${stage.id}-commit`];
  const routes: Record<string, string> =
    stage.kind === "command" ? { done: next, failed: fix } : { done: next, [CLEAN]: next, [FINDINGS]: fix };
  const fixer: Step = {
    id: fix,
    kind: "agent",
    prompt: renderPrompt("review-fixer", { base }),
    literal: true,
    model: "deep",
    verify: true,
    publishes: [HANDLED],
    reports: "verdicts",
    patience,
    on: { [HANDLED]: commits ? commit : stage.id, unchanged: next },
  };
  const committer: Step = { id: commit, kind: "action", action: "commit", on: { done: stage.id, failed: fix } };
  return [{ ...stage, on: routes }, fixer, ...(commits ? [committer] : [])];
}

/** The id of the commit at which the branch left its base. */
async function findBase(named: string | undefined, { root, env }: Resources, needsChanges: boolean): Promise<string> {
  const project = await openProject(root, env);
  if (!project)
    throw new UsageError(`${root} is in no git repository, so there is no branch to review. Run git init first.`);
  const candidates = named ? [named] : [...(await defaultBranchNames(project)), "HEAD"];
  const tips = await Promise.all(candidates.map((name) => commitOf(project, name)));
  const tip = tips.find(Boolean);
  if (named && !tip) throw new UsageError(`--base ${named} names no commit. Give a branch, a tag or a commit.`);
  const base = tip && (await askGit(project, ["merge-base", tip, "HEAD"]));
  if (needsChanges && base && base === (await commitOf(project)) && (await uncommittedPaths(project)).length === 0) {
    const name = candidates[tips.indexOf(tip)];
    throw new UsageError(
      `There is nothing to review: this branch has no change since ${name}. Switch branch, or give --base.`,
    );
  }
  // With no commit to compare with, everything is new.
  return base || git(project, ["mktree"]);
}

async function readFocuses(root: string): Promise<Map<string, string>> {
  const focuses = new Map(FOCUSES.map((name) => [name, renderPrompt(`review-${name}`)]));
  const files = (await readdir(join(root, REVIEWERS_FOLDER)).catch(() => [])).filter((file) =>
    /^[^.].*\.md$/i.test(file),
  );
  if (files.length > MOST_REVIEWERS)
    throw new UsageError(`${REVIEWERS_FOLDER} has more than ${MOST_REVIEWERS} reviewers. Remove some.`);
  for (const file of files.sort()) {
    const { text } = await readPromptFile(join(REVIEWERS_FOLDER, file), { root }, REVIEWERS_FOLDER);
    focuses.set(
      file
        .slice(0, -3)
        .toLowerCase()
        .replace(/[^\p{L}\p{N}-]+/gu, "-"),
      text,
    );
  }
  return focuses;
}
