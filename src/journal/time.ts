// How much time passed between two events, where the wall clock alone would mislead.
import type { JournalEvent } from "./events.js";
import type { RunState } from "./state.js";

/** The time since the event before, at `previousAt`, without sleep or a change of the clock. */
function timeBefore(event: JournalEvent, previousAt: number): number {
  return Math.max(0, Date.parse(event.at) - previousAt - (event.clockJumpMs ?? 0));
}

/** `isRunning`: a process of the run was alive in the time before the event. */
export function passTime(
  state: RunState,
  event: JournalEvent,
  isRunning: boolean,
): Pick<RunState, "elapsedMs" | "requestTimes"> {
  const previousAt = Date.parse(state.updatedAt);
  // Requests grow older during sleep too, but a clock that went back must not make them younger.
  const setBackMs = Math.min(0, event.clockJumpMs ?? 0, Date.parse(event.at) - previousAt);
  return {
    elapsedMs: state.elapsedMs + (isRunning ? timeBefore(event, previousAt) : 0),
    requestTimes: setBackMs < 0 ? state.requestTimes.map((time) => time + setBackMs) : state.requestTimes,
  };
}
