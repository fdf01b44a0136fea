import type { ToolCall } from "../../providers/contract.js";
import { withoutImages } from "../../providers/images.js";
import { toolCalls } from "../../providers/messages.js";
import { changedPaths, type MeantCall, meaningOf } from "../../tools/calls/index.js";
import type { Tool, ToolResult } from "../../tools/contract.js";
import { hasOwnPatchTool, toolsFor, whyBarred } from "../../tools/index.js";
import { renderPrompt } from "../prompts.js";
import { abbreviate } from "../units.js";
import { MASK } from "../workspace/secrets.js";
import { onAbort, untilAborted } from "./abort.js";
import type { IterationContext } from "./context.js";
import type { Turn } from "./conversation.js";
import { fitResult } from "./window.js";

/** Long enough for a command to be ended politely and then by force. */
const CANCEL_GRACE_MS = 3000;
const MOST_AT_ONCE = 8;

/** Gives each call of the turn exactly one result, in order. False when the run stopped with some still to run. */
export async function answerCalls(context: IterationContext, turn: Turn): Promise<boolean> {
  const { hooks, recorder } = context;
  const toolFor = (call: ToolCall): Tool | undefined => context.tools.find(({ name }) => name === call.name);
  for (const batch of inBatches(unanswered(turn), (call) => toolFor(call)?.readOnly === true)) {
    if ((await hooks.call("beforeCalls", recorder)) || context.signal.aborted) return false;
    const pending = batch.map((call) => ({ call, result: answer(context, turn, call).catch(failure) }));
    for (const { call, result } of pending) await record(context, call, await result);
  }
  if (toolCalls(turn.message).some((call) => !toolFor(call)?.readOnly)) await hooks.call("afterChanges", recorder);
  return true;
}

/** Closes the calls that will never run, so that the history stays valid. */
export async function dismissCalls(context: IterationContext, turn: Turn, why: string): Promise<void> {
  for (const call of unanswered(turn)) await record(context, call, failure(renderPrompt("call-not-run", { why })));
}

function unanswered(turn: Turn): ToolCall[] {
  return toolCalls(turn.message).slice(turn.results.length);
}

function inBatches(calls: readonly ToolCall[], isReadOnly: (call: ToolCall) => boolean): ToolCall[][] {
  const batches: ToolCall[][] = [];
  for (const call of calls) {
    const batch = batches.at(-1);
    if (batch && batch.length < MOST_AT_ONCE && isReadOnly(call) && batch.every(isReadOnly)) batch.push(call);
    else batches.push([call]);
  }
  return batches;
}

async function answer(context: IterationContext, turn: Turn, written: ToolCall): Promise<ToolResult> {
  const { recorder, scope, tools } = context;
  if (turn.started.has(written.id)) return failure(renderPrompt("call-interrupted"));
  if (turn.stop === "length") return failure(renderPrompt("call-not-run", { why: "the reply was cut off" }));
  const named = requireTool(context, written.name);
  if (written.unparsed !== undefined) return failure(await explainUnparsed(context, named, written.unparsed));

  // From here on nothing looks at the call as it was written, so no other spelling gets past a rule.
  const call = meaningOf(written, !hasOwnPatchTool(tools));
  const tool = requireTool(context, call.name);
  const about = { callId: written.id, name: call.name, summary: summarize(call, context.workspace.mask) };
  const reason =
    whyMasked(context, turn, call) ?? (await refusal(context, call)) ?? (await whyBarred(context.workspace, call));
  if (reason) {
    recorder.emit(scope, { type: "tool.refused", ...about, reason });
    return failure(reason);
  }
  if (context.signal.aborted) return failure(renderPrompt("call-not-run", { why: "the work was stopped first" }));
  const start = async (): Promise<ToolResult> => {
    recorder.emit(scope, { type: "tool.started", ...about });
    // A call must be on disk before it acts, or a resume could run it a second time.
    if (!tool.readOnly) await recorder.sync();
    return runTool(context, tool, call);
  };
  return tool.readOnly ? start() : context.hooks.aroundChange(call, start);
}

function requireTool({ route, tools }: IterationContext, name: string): Tool {
  const tool = tools.find((each) => each.name === name);
  if (tool) return tool;
  const names = toolsFor(route.current.provider.id, tools).map((each) => each.name);
  throw new Error(renderPrompt("call-unknown", { name, tools: names.join(", ") }));
}

/** A small model copies whatever it is shown, so under the text protocol it sees the right form and not its own. */
async function explainUnparsed({ route }: IterationContext, tool: Tool, sent: string): Promise<string> {
  if (!route.current.textProtocol) return renderPrompt("call-unparsed", { sent: abbreviate(sent, 200) });
  const { describeTool } = await import("./text-protocol/describe.js");
  const { parametersOf } = await import("./text-protocol/arguments.js");
  const unclosed = Object.keys(parametersOf(tool))
    .filter((name) => sent.includes(`<${name}>`) && !sent.includes(`</${name}>`))
    .map((name) => renderPrompt("call-unclosed", { name }));
  return [renderPrompt("call-misformed", { form: describeTool(tool) }), ...unclosed].join("\n\n");
}

async function refusal(
  { hooks, policy, signal }: IterationContext,
  { name, input, files }: MeantCall,
): Promise<string | undefined> {
  const reason = await policy.judge({ name, input, files });
  if (!reason || signal.aborted) return reason;
  return (await untilAborted(hooks.approve({ name, input, reason }), signal)) ? undefined : reason;
}

async function runTool({ signal, workspace }: IterationContext, tool: Tool, call: MeantCall): Promise<ToolResult> {
  // A signal for each call, so that listeners which a tool leaves on it do not pile up.
  const controller = new AbortController();
  const unlink = onAbort(signal, () => controller.abort(signal.reason));
  try {
    controller.signal.throwIfAborted();
    const work = tool.call(call.input, { workspace, signal: controller.signal });
    const result = await untilAborted(work, controller.signal, CANCEL_GRACE_MS);
    if (typeof result?.text !== "string") return failure(`${tool.name} did not return { text }.`);
    return signal.aborted && result.isError ? failure(`${renderPrompt("call-interrupted")}\n${result.text}`) : result;
  } catch (error) {
    return failure(signal.aborted ? renderPrompt("call-interrupted") : error);
  } finally {
    unlink();
  }
}

async function record(context: IterationContext, call: ToolCall, result: ToolResult): Promise<void> {
  const { contextWindow } = await context.route.current.facts();
  const text = fitResult(context.workspace.mask(result.text), contextWindow);
  const message = { role: "tool", callId: call.id, name: call.name, text, isError: result.isError === true } as const;
  const whole = result.images?.length ? { ...message, images: result.images } : message;
  const canSee = context.recorder.state.spec.settings.images !== "off";
  context.recorder.emit(context.scope, { type: "message", message: canSee ? whole : withoutImages(whole) });
}

function failure(cause: unknown): ToolResult {
  return { text: cause instanceof Error ? cause.message : String(cause), isError: true };
}

/** The argument that says most about a call. Masked before it is cut, so that no half of a secret is left. */
function summarize({ input, files }: MeantCall, mask: (text: string) => string): string {
  const { command, pattern, path, glob } = (input ?? {}) as Record<string, unknown>;
  const paths = [...new Set(files.map((file) => file.path))].join(", ") || undefined;
  const telling = [command, pattern, path, glob, paths].find((value) => typeof value === "string");
  return abbreviate(mask(telling ?? JSON.stringify(input ?? {})), 200);
}

/** Why the call must not run, if it would act on a mask in place of a secret. */
function whyMasked({ conversation, system }: IterationContext, turn: Turn, call: MeantCall): string | undefined {
  if (!JSON.stringify(call.input ?? null).includes(MASK)) return undefined;
  if (turn.isStored) return renderPrompt("call-lost-secret");
  // Text for a file may speak of a mask, and the file tools guard that themselves.
  const acted = call.name === "run_command" ? [(call.input as Record<string, unknown>).command] : changedPaths(call);
  if (!acted.some((text) => typeof text === "string" && text.includes(MASK))) return undefined;
  // A model that was shown no mask means the words themselves.
  const shown = [system, ...conversation.messages.map((message) => (message.role === "assistant" ? "" : message.text))];
  return shown.some((text) => text.includes(MASK)) ? renderPrompt("call-masked") : undefined;
}
