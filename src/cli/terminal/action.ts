import type { JournalEvent } from "../../journal/events.js";
import { formatDuration } from "../../units.js";

/** What a run is busy with from this event on, if the event says. */
export function actionIn(event: JournalEvent): string | undefined {
  switch (event.type) {
    case "model.requested":
      return `asking ${event.provider}`;
    case "tool.started":
      return `${event.name} ${event.summary}`;
    case "command.started":
      return `running ${event.command}`;
    case "check.started":
      return `checking with ${event.command}`;
    case "model.retry":
    case "wait.started":
      return `waiting for ${formatDuration(event.delayMs)}`;
    case "run.paused":
      return "paused";
    default:
      return undefined;
  }
}
