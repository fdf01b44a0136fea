// Folds what a model did in one iteration, for the next one to hear.
import { visibleText } from "../../providers/messages.js";
import type { Fact } from "./events.js";

const MOST_CALLS = 60;

export interface AccountedCall {
  id: string;
  name: string;
  summary: string;
  /** Absent until its result is in. */
  outcome?: "ok" | "failed" | "refused";
}

export interface Account {
  /** The last thing that it said in words. */
  text: string;
  /** The latest ones. */
  calls: AccountedCall[];
}

export const NO_ACCOUNT: Account = { text: "", calls: [] };

export function advanceAccount(account: Account, fact: Fact): Account {
  if (fact.type === "tool.started" || fact.type === "tool.refused") {
    const { callId: id, name, summary } = fact;
    const call: AccountedCall = { id, name, summary, outcome: fact.type === "tool.refused" ? "refused" : undefined };
    return { ...account, calls: [...account.calls.slice(1 - MOST_CALLS), call] };
  }
  if (fact.type !== "message" || fact.message.role === "user" || fact.stop === "refusal") return account;
  const { message } = fact;
  if (message.role === "assistant") return { ...account, text: visibleText(message).trim() || account.text };
  const outcome = message.isError ? "failed" : "ok";
  const settle = (call: AccountedCall): AccountedCall =>
    call.id === message.callId && !call.outcome ? { ...call, outcome } : call;
  return { ...account, calls: account.calls.map(settle) };
}
