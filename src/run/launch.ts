import { WorkspaceError } from "../../tools/workspace.js";
import { onAbort } from "../agent/abort.js";
import { RunHooks } from "../agent/hooks.js";
import type { RunContext } from "../engine/context.js";
import { aborted, failure, RunControl } from "../engine/control.js";
import { drive } from "../engine/drive.js";
import type { GitHubError } from "../github/client.js";
import { EventFeed } from "../journal/feed.js";
import { maskStrings } from "../journal/masking.js";
import { JournalError } from "../journal/reader.js";
import { INVALID_USAGE, type RunResult, unstartedResult } from "../journal/result.js";
import type { RunHandle } from "../options/public.js";
import { parseValue } from "../options/values.js";
import { newMessageId } from "../store/inbox.js";
import { UsageError } from "../usage-error.js";
import { keepAwake } from "../workspace/keep-awake.js";
import { createMasker } from "../workspace/secrets/mask.js";
import { isDistinctive } from "../workspace/secrets/variables.js";

/** One process's stretch of a run, from start or resume to its result. */
export interface Session {
  runId: string;
  control: RunControl;
  hooks: RunHooks;
  feed: EventFeed;
  /** Registers a clean-up. They run last first, however the session ends. */
  defer(cleanUp: () => Promise<unknown>): void;
  /** To be masked, beyond the keys. */
  secrets: string[];
  /** Sends notifications, once the workspace is free again. */
  announce?(result: RunResult): Promise<RunResult>;
}

/** The command line also stops gently and pauses, and a worker adds its hooks. */
export interface ControlledRun {
  handle: RunHandle;
  control: RunControl;
  hooks: RunHooks;
}

/** `open` gives the run to drive, or its result when there is nothing left to do. */
export function launch(
  runId: string,
  signal: AbortSignal | undefined,
  open: (session: Session) => Promise<RunContext | RunResult>,
): ControlledRun {
  const cleanUps: (() => Promise<unknown>)[] = [];
  const session: Session = {
    runId,
    control: new RunControl(),
    hooks: new RunHooks(),
    feed: new EventFeed(),
    defer: (cleanUp) => cleanUps.push(cleanUp),
    secrets: [],
  };
  const { control, feed, hooks } = session;
  const unlink =
    signal && onAbort(signal, () => control.cancel(aborted("signal", "The caller's signal stopped the run.")));
  const earlyInstructions: string[] = [];
  let context: RunContext | undefined;

  function steer(text: string): void {
    parseValue("text", text, "The instruction");
    if (!context) earlyInstructions.push(text);
    else if (!context.recorder.state.result)
      context.recorder.emit("", { type: "instruction.added", id: newMessageId(), text });
  }

  async function execute(): Promise<RunResult> {
    try {
      const opened = await open(session).catch((error: unknown) =>
        control.ending && error === control.halted.reason
          ? unstartedResult(runId, control.ending)
          : refusal(runId, error),
      );
      if ("status" in opened) {
        // A resume may be refused after it has put secrets back into the run's description.
        opened.detail = createMasker(session.secrets.filter(isDistinctive)).mask(opened.detail);
        feed.publish(
          { type: "run.finished", result: opened, runId, scope: "", at: new Date().toISOString(), seq: 0 },
          0,
        );
        return opened;
      }
      context = opened;
      earlyInstructions.splice(0).forEach(steer);
      return maskStrings(await drive(opened), opened.workspace.mask);
    } finally {
      unlink?.();
      // One clean-up that fails must not keep the others, or the result, from happening.
      for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp().catch(() => {});
      feed.close();
    }
  }

  /** Resuming a run that is complete is no news. */
  async function announce(result: RunResult): Promise<RunResult> {
    const isNews = context !== undefined || result.status === "failed";
    return (isNews && (await session.announce?.(result).catch(() => undefined))) || result;
  }

  const allowSleep = keepAwake();
  const handle: RunHandle = {
    id: runId,
    result: execute().then(announce).finally(allowSleep),
    steer,
    [Symbol.asyncIterator]: () => feed[Symbol.asyncIterator](),
  };
  return { handle, control, hooks };
}

function refusal(runId: string, error: unknown): RunResult {
  // Git's errors are known by name, so that a plain run need not load their module.
  const isKnown = [UsageError, WorkspaceError, JournalError].some((kind) => error instanceof kind);
  const {
    name,
    status = 0,
    isRateLimit,
  } = (error ?? {}) as Partial<Error & Pick<GitHubError, "status" | "isRateLimit">>;
  const isRefused = name === "GitError" || (name === "GitHubError" && status < 500 && !isRateLimit);
  const isUsage = error instanceof Error && (isKnown || isRefused);
  return unstartedResult(
    runId,
    isUsage ? { status: "failed", reason: INVALID_USAGE, detail: error.message } : failure(error),
  );
}
