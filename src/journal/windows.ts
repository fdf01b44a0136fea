import { promptTokens } from "../../providers/messages.js";
import type { JournalEvent } from "./events.js";
import type { RunSpec } from "./spec.js";

/** By a model's id: the window that its server has stated. */
export type Windows = ReadonlyMap<string, number>;

export function advanceWindows(windows: Windows, event: JournalEvent, { settings }: RunSpec): Windows {
  if (event.type === "model.failed" && event.contextWindow)
    return new Map(windows).set(event.provider, event.contextWindow);
  if (event.type === "run.resumed") {
    const { baseUrl, contextWindow } = event.spec.settings;
    return baseUrl === settings.baseUrl && contextWindow === settings.contextWindow ? windows : new Map();
  }
  if (event.type !== "message" || event.message.role !== "assistant" || !event.usage) return windows;
  const { origin } = event.message;
  // A server that takes more than it said has been restarted with more.
  const hasGrown = promptTokens(event.usage) > (windows.get(origin) ?? Infinity);
  return hasGrown ? new Map([...windows].filter(([id]) => id !== origin)) : windows;
}
