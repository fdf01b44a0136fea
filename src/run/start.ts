import { mkdir, rmdir } from "node:fs/promises";
import { Conversations } from "../agent/conversation.js";
import { detectCheck } from "../checks/detect.js";
import type { RunContext } from "../engine/context.js";
import { runLayout } from "../journal/layout.js";
import { JOURNAL_START } from "../journal/reader.js";
import { UsageError } from "../usage-error.js";
import { type PromiseMode, plainLoop } from "../workflow/plain-loop.js";
import { assemble } from "./assemble.js";
import { type ControlledRun, launch, type Session } from "./launch.js";
import { lockWorkspace } from "./lock.js";
import { planModels } from "./models.js";
import type { RunOptions } from "./options.js";
import { settingsFor, withDefaults } from "./settings.js";
import { newRunId, prepareStateFolder } from "./state-folder.js";
import { checkToolRules } from "./surroundings.js";
import { type Supplies, validateOptions } from "./validate.js";

export function startRun(options: RunOptions, unsandboxedError?: string): ControlledRun {
  const { given, supplies } = validateOptions(options);
  const { prompt, completionPromise: promise, promiseMode, checks } = withDefaults(given);
  if (!prompt) throw new UsageError('There is no prompt. Give the task, such as { prompt: "fix the tests" }.');
  checkPromise(promise, promiseMode);
  const models = planModels(settingsFor(given, prompt), supplies);
  checkToolRules(models.settings, supplies);

  return launch(newRunId(), supplies.signal, async (session: Session): Promise<RunContext> => {
    await models.checkPrices();
    const workflow = plainLoop({ prompt, promise, promiseMode, checks: await resolveChecks(checks, supplies) });
    await prepareStateFolder(supplies.root);
    session.defer(await lockWorkspace(supplies.root, session.runId));
    const { dir } = runLayout(supplies.root, session.runId);
    await mkdir(dir);
    // This succeeds only for a run that was refused before it wrote anything.
    session.defer(() => rmdir(dir));
    const conversations = new Conversations();
    return assemble(session, { supplies, models, workflow, conversations, position: JOURNAL_START, unsandboxedError });
  });
}

function checkPromise(promise: string, mode: PromiseMode): void {
  if (mode === "line" && (/[\r\n]/.test(promise.trim()) || promise.replace(/<\/?promise>/g, "").trim() === "")) {
    throw new UsageError("The completion promise must be one line of text. For several, use --promise-mode substring.");
  }
  if (mode !== "regex") return;
  let pattern: RegExp;
  try {
    pattern = new RegExp(promise, "m");
  } catch (error) {
    throw new UsageError(
      `The completion promise cannot be read. ${(error as Error).message}. Fix it, or drop --promise-mode regex.`,
    );
  }
  if (pattern.test(""))
    throw new UsageError(`The completion promise /${promise}/ matches empty text, so it proves nothing. Narrow it.`);
}

async function resolveChecks(checks: readonly string[], { root, env }: Supplies): Promise<string[]> {
  if (!checks.includes("auto")) return [...checks];
  const found = await detectCheck(root, env);
  if (!found)
    throw new UsageError(`--check auto found no test command in ${root}. Give one, such as --check "make test".`);
  return [...new Set(checks.map((command) => (command === "auto" ? found : command)))];
}
