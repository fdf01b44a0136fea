import { unstartedResult } from "../journal/result.js";
import type { Given } from "../options/contract.js";
import { NOTIFY_OPTIONS } from "../options/table.js";
import type { Resources } from "../options/validate.js";
import { readSummary } from "../store/summary.js";
import type { Session } from "./launch.js";

/** Has the session's result announced, if anyone is to be told. Only then is the code for it loaded. */
export async function arrangeNotifications(session: Session, given: Given, resources: Resources): Promise<void> {
  if (given.dryRun || !NOTIFY_OPTIONS.some((name) => given[name])) return;
  const notifier = (await import("../notify/notifier.js")).openNotifier(given, resources);
  session.secrets.push(...notifier.secrets);
  const task = async (): Promise<string> => (await readSummary(resources.root, session.runId, false))?.task ?? "";

  /** At a terminal, a run waits for an approval without ending. */
  async function tellOfApprovals(): Promise<void> {
    const ending = {
      status: "needs_input",
      reason: "approval",
      detail: "It waits for your approval at its terminal.",
    } as const;
    if (!notifier.wants(ending)) return;
    for await (const event of session.feed) {
      if (event.type !== "approval.asked") continue;
      const summary = await readSummary(resources.root, session.runId, true);
      const soFar = { ...unstartedResult(session.runId, ending), ...summary, ...ending, text: event.question };
      await notifier.send(soFar, summary?.task ?? "", { event: event.type });
    }
  }

  const told = tellOfApprovals().catch(() => {});
  session.announce = async (result) => {
    await told;
    return notifier.wants(result) ? { ...result, notifications: await notifier.send(result, await task()) } : result;
  };
}
