import { join, resolve } from "node:path";
import { type EvalAttempt, MODES, type Mode } from "../../evals/attempt.js";
import { type Evaluation, evaluate, planCandidates, proveSuite } from "../../evals/evaluate.js";
import { openResults } from "../../evals/results.js";
import { loadSuite, SUITES } from "../../evals/suite.js";
import { stateLayout } from "../../journal/layout.js";
import type { Given } from "../../options/contract.js";
import { networkOf, overlay } from "../../options/settings.js";
import { parseValue } from "../../options/values.js";
import { shield } from "../../store/git-clean.js";
import { absolute } from "../../store/location.js";
import { newRunId, prepareStateFolder } from "../../store/state-folder.js";
import { plural } from "../../units.js";
import { UsageError } from "../../usage-error.js";
import { rootOf } from "../choose-run.js";
import { COMMANDS, type Invocation } from "../command-table.js";
import { exitCodeOf } from "../exit-code.js";
import { layerSettings } from "../settings/layers.js";
import { describeAttempt, describeReport } from "../terminal/scores.js";

type Flags = Given &
  Partial<Record<"models" | "modes" | "only", string[]>> &
  Partial<Record<"repeats" | "jobs" | "maxTotalCost", number>> &
  Partial<Record<"results" | "repos", string>>;

/** These belong to the project where the settings are, or would let another model do the work. */
const ONLY_AS_FLAGS = ["checks", "fallback", "escalate"];

export default async function evalCommand(invocation: Invocation): Promise<number> {
  const { env, output, words } = invocation;
  const { models, modes, only, repeats, jobs = 1, maxTotalCost, results, repos, ...flags }: Flags = invocation.options;
  if (!words[0]) throw new UsageError(`eval needs a suite. ${SUITES}`);
  if (models && flags.model) throw new UsageError("Give --models or --model, not both.");
  const root = rootOf(invocation);
  const chosenModes = [...new Set(split(modes ?? ["loop"], "--modes", Object.keys(MODES)) as Mode[])];
  const options = await optionsFor(flags, root, invocation);
  const suite = await loadSuite(words[0], { root, env, repos, only: only && split(only, "--only") });
  const signal = stopOnSignals(output.closed);
  const verb = suite.kind === "tasks" ? "proven" : "checked out";
  const onProven: Evaluation["onProven"] = ({ id }) => output.note(`${id}: ${verb}`);
  const evaluation = { suite, options, env, jobs, signal, onProven };
  const count = plural(suite.tasks.length, "task");

  if (flags.dryRun) {
    await proveSuite(evaluation).catch((error: unknown) => {
      if (!signal.aborted) throw error;
    });
    if (signal.aborted) return exitCodeOf(signal.reason);
    output.print({ tasks: suite.tasks.map(({ id }) => id) }, `${count} ${verb}. No model was asked.`);
    return 0;
  }

  // Beside --provider a model's id is literal, as for a run.
  const withModel = (model: string): Given => (flags.provider ? { ...options, model } : overlay(options, { model }));
  const each = models ? split(models, "--models").map(withModel) : [options];
  const candidates = await planCandidates(each, chosenModes, env, maxTotalCost);
  if (!results) await prepareStateFolder(root);
  const earlier = join(stateLayout(root).dir, "evals");
  const folder = await openResults(resolve(root, results ?? join(earlier, newRunId(root))));
  if (!results) await shield(root, earlier);
  suite.revealingPaths.push(earlier);
  const times = repeats ?? (suite.kind === "tasks" ? 3 : 1);
  output.note(`${plural(suite.tasks.length * candidates.length * times, "attempt")} at ${count}. Results: ${folder}`);
  const onAttempt = (attempt: EvalAttempt, done: number, total: number): void => {
    output.note(`[${done}/${total}] ${describeAttempt(attempt)}`);
    if (output.format === "stream-json") output.json({ type: "attempt.finished", ...attempt });
  };
  const report = await evaluate({
    ...evaluation,
    candidates,
    repeats: times,
    results: folder,
    maxTotalCost,
    onAttempt,
  });
  const data = output.format === "stream-json" ? { type: "eval.finished", ...report } : report;
  output.print(data, describeReport(report));
  return exitCodeOf(report);
}

async function optionsFor(flags: Given, root: string, { env, output }: Invocation): Promise<Given> {
  const { options, ignored } = await layerSettings(flags, root, env);
  if (ignored) output.note(`Warning: ${ignored}`);
  const applies = (name: string): boolean =>
    name === "prices" || (name in (COMMANDS.eval?.flags ?? {}) && (name in flags || !ONLY_AS_FLAGS.includes(name)));
  const {
    cwd: _,
    dryRun: __,
    ...given
  }: Given = Object.fromEntries(Object.entries(options).filter(([name]) => applies(name)));
  for (const name of ["hiddenPaths", "writablePaths", "readablePaths"] as const)
    if (given[name]) given[name] = given[name].map((path) => absolute({ root, env }, path));
  // The sandbox is what hides the tests, and a fix may be a download away. Only a flag gives that up.
  const sandbox = flags.sandbox ?? "required";
  const isChosen = flags.network || flags.allowedHosts || sandbox !== "required";
  return { ...given, sandbox, network: flags.network ?? (isChosen ? networkOf(given) : "off") };
}

function split(lists: readonly string[], flag: string, choices?: string[]): string[] {
  return lists
    .flatMap((list) => list.split(","))
    .map((item) => parseValue(choices ?? "text", item.trim(), flag) as string);
}

function stopOnSignals(outputClosed: AbortSignal): AbortSignal {
  const controller = new AbortController();
  const stop = (reason: string) => (): void =>
    controller.abort({ status: "aborted", reason, detail: `Stopped by ${reason}.` });
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(name, stop(name));
  outputClosed.addEventListener("abort", stop("output_closed"));
  return controller.signal;
}
