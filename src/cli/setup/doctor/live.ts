import { type ModelRequest, type Provider, ProviderError, type Reply } from "../../../../providers/contract.js";
import { toolCalls, totalTokens, visibleText } from "../../../../providers/messages.js";
import { withNativeCalls, withTextProtocol } from "../../../agent/text-protocol/index.js";
import { unstartedResult } from "../../../journal/result.js";
import { openNotifier } from "../../../notify/notifier.js";
import type { Settings } from "../../../options/contract.js";
import { abbreviate, formatDuration, plural } from "../../../units.js";
import type { Setup } from "./examination.js";
import { type Diagnosis, fail, ok } from "./finding.js";

const PATIENCE_MS = 120_000;
const TOOL = {
  name: "ping",
  description: "Confirms that tools work.",
  parameters: { type: "object", properties: { word: { type: "string" } }, required: ["word"] },
};
const REQUEST: ModelRequest = {
  system: "This is a connection test.",
  messages: [{ role: "user", text: 'Call the ping tool with the word "ready". Say nothing else.' }],
  tools: [TOOL],
};

/** One request shows that the key works, that the model exists and that it can call a tool. */
export async function probeModel(provider: Provider, protocol: Settings["toolProtocol"]): Promise<Diagnosis> {
  const started = performance.now();
  const signal = AbortSignal.timeout(PATIENCE_MS);
  const asText = protocol === "text";
  let reply: Reply;
  try {
    reply = await (asText ? withTextProtocol : withNativeCalls)(provider).generate(REQUEST, { signal, onText() {} });
  } catch (error) {
    if (signal.aborted)
      return fail(`${provider.id} gave no answer in ${formatDuration(PATIENCE_MS)}. Check the server, and try again.`);
    if (!(error instanceof ProviderError)) throw error;
    // A run would change to the text protocol at this point too.
    if (error.problem === "tools_unsupported" && protocol === "auto") return probeModel(provider, "text");
    return fail(
      error.retryable && error.problem !== "unreachable" ? `${error.message} Try again later.` : error.message,
    );
  }
  const { message } = reply;
  if (toolCalls(message).some(({ name }) => name === TOOL.name)) {
    const spent = `${formatDuration(performance.now() - started)}, ${plural(totalTokens(reply.usage), "token")}`;
    return ok(`${provider.id} answered and called a tool${asText ? " by the text protocol" : ""} (${spent}).`);
  }
  const fix = asText ? "Choose a stronger model." : "Try --tool-protocol text, or choose a stronger model.";
  return fail(
    `${provider.id} answered "${abbreviate(visibleText(message), 80)}", but did not call the tool that it was asked to. ${fix}`,
  );
}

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
