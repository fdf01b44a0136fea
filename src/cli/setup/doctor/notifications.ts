import { unstartedResult } from "../../../journal/result.js";
import { openNotifier } from "../../../notify/notifier.js";
import type { Setup } from "./examination.js";
import { type Diagnosis, fail, ok } from "./finding.js";

const TEST = "This is a test from `agentloop doctor`.";

export async function probeNotifications({ given, resources }: Setup, sendsTest: boolean): Promise<Diagnosis> {
  const { channels, send } = openNotifier(given, resources);
  if (channels.length === 0) return fail("No channel is set. Add one, such as --notify.");
  if (!sendsTest) return ok(`By ${channels.join(", ")}. Nothing was sent: --send-test tries them.`);
  const result = unstartedResult("", { status: "completed", reason: "test", detail: TEST });
  const failed = (await send(result, "", { event: "test", title: "agentloop: a test", text: TEST })).filter(
    ({ sent }) => !sent,
  );
  if (failed.length === 0) return ok(`A test went out by ${channels.join(", ")}.`);
  return fail(failed.map(({ channel, error }) => `By ${channel}: ${error}`).join(" "));
}
