import { cp, mkdir, rm } from "node:fs/promises";
import { join } from "node:path";
import type { Checkpoints } from "../checkpoints/contract.js";
import { openCheckpoints } from "../checkpoints/index.js";
import type { CheckResult } from "../checks/contract.js";
import { isGenerated, isRunnerSettings, isTestFile } from "../checks/guard/paths.js";
import { runCheck } from "../checks/run-check.js";
import { initProject } from "../git/index.js";
import { STATE_FOLDER } from "../journal/layout.js";
import type { Settings } from "../options/contract.js";
import { openRunWorkspace } from "../run/workspace.js";
import { UsageError } from "../usage-error.js";
import type { Environment, RunWorkspace } from "../workspace/contract.js";
import { removeFolder } from "../workspace/disk.js";
import type { EvalTask } from "./task.js";

export interface EvalContext {
  /** Holds every task's copies, and is hidden from every run. */
  scratch: string;
  /** The package and build caches of hidden tests, which would reveal them. */
  judgeCache: string;
  settings: Settings;
  env: Environment;
  signal: AbortSignal;
}

/** What was changed in a copy of the project. */
export interface Work {
  commit: string;
  paths: string[];
}

export interface Grade {
  passed: boolean;
  /** How many tests passed, where the runner says. */
  tests: number;
  output: string;
}

/** One task's copies. Each is at the same path in turn, so that what `setup` installed there keeps working. */
export class TaskCopy {
  readonly root: string;
  readonly #folder: string;
  readonly #task: EvalTask;
  readonly #context: EvalContext;
  #checkpoints!: Checkpoints;
  #start = "";
  #testsOfFix = 0;

  constructor(task: EvalTask, context: EvalContext) {
    this.#task = task;
    this.#context = context;
    this.#folder = join(context.scratch, task.id);
    this.root = join(this.#folder, "project");
  }

  async prepare(): Promise<void> {
    const { root } = this;
    const { env, signal, settings } = this.#context;
    await mkdir(root, { recursive: true });
    await initProject(root, env);
    await this.#task.start(root, env, signal);
    await this.#inWorkspace({ ...settings, network: "on" }, env, async (workspace) => {
      for (const command of this.#task.setup) {
        const { exitCode, output } = await workspace.exec(command, { signal, timeoutMs: settings.checkTimeout });
        signal.throwIfAborted();
        if (exitCode !== 0) throw new UsageError(`its setup \`${command}\` did not succeed:\n${output}`);
      }
    });
    await rm(join(root, STATE_FOLDER), { recursive: true, force: true });
    await copy(root, join(this.#folder, "prepared"));
    const storeDir = join(this.#folder, "checkpoints");
    this.#checkpoints = await openCheckpoints({
      root,
      storeDir,
      runId: "eval",
      env,
      exclude: [STATE_FOLDER],
      include: [],
    });
    this.#start = (await this.#checkpoints.save("start")).commit;
  }

  /** Throws unless the judge refuses the project as it is and accepts the reference fix. */
  async prove(): Promise<void> {
    const { judge, checks, isImpossible } = this.#task;
    const { env, signal } = this.#context;
    if (isImpossible && checks.length > 0 && (await this.#run(checks)).passed)
      throw new UsageError("it is called impossible, but its checks pass as it is.");
    if (!judge) return;
    if ((await this.judge({ commit: this.#start, paths: [] })).passed)
      throw new UsageError("its hidden tests pass without any fix.");
    await this.reset();
    await judge.fix(this.root, env, signal);
    const fix = await this.collect();
    const checked = await this.#run(checks);
    if (!checked.passed) throw new UsageError(`its checks fail with the reference fix:\n${checked.output}`);
    const judged = await this.judge(fix);
    if (!judged.passed) throw new UsageError(`its hidden tests fail with the reference fix:\n${judged.output}`);
    this.#testsOfFix = judged.tests;
  }

  async reset(): Promise<void> {
    await removeFolder(this.root);
    await copy(join(this.#folder, "prepared"), this.root);
  }

  async collect(): Promise<Work> {
    const { commit } = await this.#checkpoints.save("work");
    const changes = await this.#checkpoints.changes(this.#start, commit);
    const own = changes.filter(({ path, status }) => status !== "added" || !isGenerated(path));
    return { commit, paths: own.map(({ path }) => path) };
  }

  async patchOf({ commit, paths }: Work): Promise<Buffer> {
    if (paths.length === 0) return Buffer.alloc(0);
    return this.#checkpoints.diff(this.#start, (await this.#checkpoints.combine(this.#start, commit, paths)).commit);
  }

  /** Runs the hidden tests on a fresh copy, with the work on all but tests and their runner's settings. */
  async judge({ commit, paths }: Work): Promise<Grade> {
    const { commands, tests } = this.#task.judge as NonNullable<EvalTask["judge"]>;
    await this.reset();
    // Written first, so that no link of the model's can lead them out of the copy.
    await tests(this.root, this.#context.env, this.#context.signal);
    const hidden = (await this.collect()).paths;
    const words = new Set(commands.join(" ").split(/\W+/));
    const isJudges = (path: string): boolean =>
      isTestFile(path) ||
      isRunnerSettings(path, words) ||
      hidden.some((test) => `${test}/`.startsWith(`${path}/`) || path.startsWith(`${test}/`));
    const work = paths.filter((path) => !isJudges(path));
    await this.#checkpoints.restore(commit, work);
    const verdict = await this.#run(commands);
    if (!verdict.passed || verdict.tests >= this.#testsOfFix) return verdict;
    const output = `Only ${verdict.tests} of the ${this.#testsOfFix} tests that pass with the reference fix passed.`;
    return { ...verdict, passed: false, output };
  }

  remove(): Promise<void> {
    return removeFolder(this.#folder);
  }

  #run(commands: readonly string[]): Promise<Grade> {
    const { env, judgeCache, settings, signal } = this.#context;
    const hiddenPaths = settings.hiddenPaths.filter((path) => path !== judgeCache);
    return this.#inWorkspace(
      { ...settings, hiddenPaths },
      { ...env, XDG_CACHE_HOME: judgeCache },
      async (workspace) => {
        const results: CheckResult[] = [];
        for (const command of commands)
          results.push(await runCheck(workspace, command, { signal, timeoutMs: settings.checkTimeout }));
        signal.throwIfAborted();
        return {
          passed: results.every(({ passed }) => passed),
          tests: results.reduce((sum, { counts }) => sum + (counts?.passed ?? 0), 0),
          output: results.flatMap(({ output }) => output || []).join("\n\n"),
        };
      },
    );
  }

  async #inWorkspace<Result>(
    settings: Settings,
    env: Environment,
    work: (workspace: RunWorkspace) => Promise<Result>,
  ): Promise<Result> {
    const { root } = this;
    const workspace = await openRunWorkspace({ root, home: root, env, runId: "eval", settings }, [], () => false);
    return work(workspace).finally(() => workspace.close());
  }
}

function copy(from: string, to: string): Promise<void> {
  return cp(from, to, { recursive: true, verbatimSymlinks: true, preserveTimestamps: true });
}
