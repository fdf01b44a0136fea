import type { Session } from "./launch.js";
import { NOTIFY_OPTIONS } from "./option-table.js";
import { readSummary } from "./summary.js";
import type { Given, Supplies } from "./validate.js";

/** Has the session's result announced, if anyone is to be told. Only then is the code for it loaded. */
export async function arrangeNotifications(session: Session, given: Given, supplies: Supplies): Promise<void> {
  if (given.dryRun || !NOTIFY_OPTIONS.some((name) => given[name])) return;
  const notifier = (await import("../notify/notifier.js")).openNotifier(given, supplies);
  session.secrets.push(...notifier.secrets);
  session.announce = async (result) => {
    if (!notifier.wants(result)) return result;
    const summary = await readSummary(supplies.root, session.runId, false);
    return { ...result, notifications: await notifier.send(result, summary?.task ?? "") };
  };
}
