import { rm } from "node:fs/promises";
import { ensureMemory } from "../../../agent/memory.js";
import type { CheckRun } from "../../../checks/contract.js";
import { detectChecks } from "../../../checks/detect/index.js";
import { runCheck, whyCheckCannotStart } from "../../../checks/run-check.js";
import { runLayout } from "../../../journal/layout.js";
import { describeChecks } from "../../../journal/scores.js";
import { openRunWorkspace } from "../../../run/workspace.js";
import { shellWord } from "../../../shell-quote.js";
import { lockWorkspace } from "../../../store/lock.js";
import { refuseOverlap } from "../../../store/overlap.js";
import { newRunId, prepareStateFolder } from "../../../store/state-folder.js";
import { describeIfLarge, formatSpace, measureState } from "../../../store/state-size.js";
import { abbreviate, formatDuration } from "../../../units.js";
import type { RunWorkspace } from "../../../workspace/contract.js";
import { ABILITIES, tryAbility } from "../../../workspace/sandbox/trial.js";
import { describeNoSandbox } from "../../terminal/progress.js";
import type { Setup } from "./examination.js";
import { type Diagnosis, type DoctorFinding, examine, fail, ok, skip, warn } from "./finding.js";
import { probeInstructions } from "./instructions.js";
import { compareOutside } from "./outside.js";

/** Someone is waiting, so a check that hangs does not get a run's ten minutes unless they chose that. */
const PATIENCE_MS = 60_000;

/** Whether the user agrees that this check runs without the sandbox. */
export type MayCompare = (command: string) => Promise<boolean>;

/** Opens the workspace as a run would, and tries the sandbox and the checks in it. */
export async function* probeWorkspace(
  setup: Setup,
  keys: string[],
  mayCompare: MayCompare,
): AsyncGenerator<DoctorFinding> {
  const { given, goal, settings, resources, unsandboxedError } = setup;
  const { root, env } = resources;
  const runId = newRunId(root);
  const { dir } = runLayout(root, runId);
  const memoryFile = `${dir}/memory.md`;
  const place = { root, home: root, env, runId, settings: { ...settings, memoryFile } };
  let unlock: (() => Promise<void>) | undefined;
  let workspace: RunWorkspace | undefined;
  try {
    const folder = await examine("Folder", async () => {
      await prepareStateFolder(root);
      unlock = await lockWorkspace(root, runId);
      // A missing git has a line of its own.
      await refuseOverlap({ root, home: root, env, runId }).catch((error) => {
        if (error.code !== "ENOENT") throw error;
      });
      const size = measureState(root);
      const large = describeIfLarge(root, size);
      if (large) return warn(large);
      const records = size.runCount > 0 ? ` The records of its runs take ${formatSpace(size.total)}.` : "";
      return ok(`${root} is writable, and no run holds it.${records}`);
    });
    yield folder;
    if (folder.status === "fail") return;

    const sandbox = await examine("Sandbox", async () => {
      workspace = await openRunWorkspace(place, keys, () => false);
      await ensureMemory(workspace, memoryFile);
      if (unsandboxedError && !workspace.sandbox.active) return fail(unsandboxedError);
      return probeSandbox(workspace, settings.network);
    });
    yield sandbox;
    const opened = sandbox.status === "fail" ? undefined : workspace;
    if (opened) yield* probeAbilities(opened);
    if (opened) yield await examine("Rules", () => probeInstructions(opened));

    const { checks } = goal;
    const timeoutMs = given.checkTimeout ?? PATIENCE_MS;
    if (checks.length === 0) {
      const { found } = await detectChecks(root, env);
      const check = found.length > 1 ? "auto" : shellWord(found[0]?.command ?? "YOUR TEST COMMAND");
      yield {
        name: "Check",
        ...warn(`None is set, so nothing proves the work. Add --check ${check}, or run \`agentloop init\`.`),
      };
    }
    for (const command of checks) {
      let inside: CheckRun | undefined;
      yield await examine("Check", async () => {
        if (!opened) return skip(`\`${command}\` was not run.`);
        const missed: string[] = [];
        opened.withheld.listener = (text) => missed.push(text);
        const started = performance.now();
        inside = await runCheck(opened, command, { signal: new AbortController().signal, timeoutMs });
        return withNotices(judgeCheck(inside, performance.now() - started, timeoutMs), inside, missed);
      });
      const failed = inside?.passed === false && opened?.sandbox.active ? inside : undefined;
      if (!failed) continue;
      yield await examine("Outside", async () => {
        if (unsandboxedError)
          return skip(
            "Not compared, since the project's commands are not trusted. Read its settings, then run `agentloop trust`.",
          );
        if (!(await mayCompare(command))) return skip("To see whether the sandbox is the cause, add --compare.");
        // A server that it left would be in the way.
        await opened?.stopJobs();
        return compareOutside(failed, { place, keys, timeoutMs });
      });
    }
  } finally {
    await workspace?.close();
    await rm(dir, { recursive: true, force: true });
    await unlock?.();
  }
}

async function probeSandbox(workspace: RunWorkspace, network: string): Promise<Diagnosis> {
  const { exitCode, output } = await workspace.exec("true", { timeoutMs: PATIENCE_MS });
  if (exitCode !== 0)
    return fail(`An empty command failed: ${abbreviate(output, 300)} Fix that, or run with --sandbox off.`);
  const { sandbox } = workspace;
  return sandbox.active
    ? ok(`It started and ran a command, with the network ${network}.`)
    : warn(describeNoSandbox(sandbox));
}

async function* probeAbilities({ sandbox, shell }: RunWorkspace): AsyncGenerator<DoctorFinding> {
  const fix = sandbox.active
    ? "`agentloop doctor --sandbox off` shows whether the sandbox is the cause. If so, run with that flag."
    : "No sandbox is in force, so look at this machine, or the container or service that started agentloop.";
  for (const name of ABILITIES) {
    const { status, detail } = await tryAbility(shell, name);
    // Only lost output keeps a run from starting.
    const grade = name === "Output" ? fail : warn;
    yield { name, ...(status === "fail" ? grade(`${detail} ${fix}`) : { status, detail }) };
  }
}

function withNotices({ status, detail }: Diagnosis, { notice, passed }: CheckRun, missed: string[]): Diagnosis {
  const notices = notice ? [notice, ...missed] : missed;
  const isDoubtful = status === "ok" && !passed && notices.length > 0;
  return { status: isDoubtful ? "warn" : status, detail: [detail, ...notices].join(" ") };
}

function judgeCheck(result: CheckRun, tookMs: number, timeoutMs: number): Diagnosis {
  const { command } = result;
  const took = formatDuration(tookMs);
  const problem = whyCheckCannotStart(result);
  if (problem) return fail(`\`${command}\` cannot start: ${problem}`);
  if (result.exitCode === null) {
    return fail(
      `\`${command}\` did not end within ${formatDuration(timeoutMs)}. If it watches files, make it run once; if it is only slow, raise --check-timeout.`,
    );
  }
  const meaning = result.passed
    ? "It passes already, so it proves only that nothing broke."
    : "A run must make it pass.";
  return ok(`\`${command}\` ended in ${took}: ${describeChecks([result])}. ${meaning}`);
}
