import { numberedCallId } from "./call-ids.js";
import type { AssistantMessage, Image, ModelRequest, Part, ToolCall, ToolMessage } from "./contract.js";
import { isObject } from "./json.js";

export interface UserTurn {
  role: "user";
  /** One for each call of the turn before, in the same order. */
  results: ToolMessage[];
  texts: string[];
  /** Those that belong to no result. */
  images: Image[];
}

export interface AssistantTurn {
  role: "assistant";
  parts: Part[];
}

export type Turn = UserTurn | AssistantTurn;

/**
 * Puts any history in the form that every service takes: turns alternate, the user has the first and the last, none
 * is empty, and every call has one result. Adding messages never changes the earlier turns, so caches keep working.
 * Opaque data is kept only where `isOwn`.
 */
export function toTurns({ messages, tools }: ModelRequest, isOwn: (message: AssistantMessage) => boolean): Turn[] {
  const turns: Turn[] = [];
  const rename = callRenamer(new Set(tools.map((tool) => tool.name)));
  let unanswered: { originalId: string; result: ToolMessage }[] = [];

  function userTurn(): UserTurn {
    const last = turns.at(-1);
    if (last?.role === "user") return last;
    const turn: UserTurn = { role: "user", results: [], texts: [], images: [] };
    turns.push(turn);
    return turn;
  }

  function addAssistant(message: AssistantMessage): void {
    const own = isOwn(message);
    const said = sendableParts(message, own);
    if (!said.length) return;
    if (!turns.length) userTurn();
    unanswered = [];
    const parts = said.map((part) => {
      if (part.type !== "tool_call") return part;
      const call = rename(part, own);
      unanswered.push({ originalId: part.id, result: missingResult(call) });
      return call;
    });
    const last = turns.at(-1);
    if (last?.role === "assistant") last.parts.push(...parts);
    else turns.push({ role: "assistant", parts });
    if (unanswered.length) userTurn().results = unanswered.map(({ result }) => result);
  }

  function addResult({ callId, name, text, images, isError }: ToolMessage): void {
    const index = unanswered.findIndex(({ originalId }) => originalId === callId);
    const [waiting] = index < 0 ? [] : unanswered.splice(index, 1);
    if (waiting) Object.assign(waiting.result, { text: text.trim() ? text : "(no output)", images, isError });
    else addText(`Result of ${name}:\n${text}`, images);
  }

  function addText(text: string, images: Image[] = []): void {
    userTurn().texts.push(text);
    userTurn().images.push(...images);
  }

  for (const message of messages) {
    if (message.role === "assistant") addAssistant(message);
    else if (message.role === "tool") addResult(message);
    else if (message.text.trim()) addText(message.text, message.images);
  }
  userTurn();
  for (const turn of turns) {
    if (turn.role === "user" && !turn.results.length && !turn.texts.length) turn.texts.push("Continue.");
  }
  return turns;
}

/** Reasoning that leads to nothing is refused, so a turn ends with its last text or call. */
function sendableParts({ parts }: AssistantMessage, own: boolean): Part[] {
  const end = parts.findLastIndex((part) => part.type === "tool_call" || (part.type === "text" && part.text.trim()));
  const kept = parts.slice(0, end + 1).filter((part) => part.type !== "text" || part.text);
  if (own) return kept;
  return kept
    .filter((part) => part.type === "text" || part.type === "tool_call")
    .map((part) => ({ ...part, opaque: undefined }));
}

/** Each service has its own rule for ids, so another's are replaced. They check even a name that a model made up. */
function callRenamer(toolNames: Set<string>): (call: Part & ToolCall, own: boolean) => Part & ToolCall {
  const taken = new Set<string>();
  return (call, own) => {
    let id = own ? call.id : "";
    for (let number = taken.size; !id || taken.has(id); number++) id = numberedCallId(number, "prev");
    taken.add(id);
    const name = toolNames.has(call.name) ? call.name : call.name.slice(0, 64).replace(/[^\w-]/g, "_") || "unnamed";
    return { ...call, id, name, input: isObject(call.input) ? call.input : {} };
  };
}

function missingResult({ id, name }: ToolCall): ToolMessage {
  return { role: "tool", callId: id, name, text: "No result was recorded for this call.", isError: true };
}
