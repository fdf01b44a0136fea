import { readJournal } from "./reader.js";

/** A file's times come from a clock that may lag by this much. */
const TICK_MS = 10;

type Span = { from: number; to: number };

/** What a run was doing at a moment. "setup" is before its first checkpoint or in the command of that name, and "check" is a check and nothing else. */
export type Activity = "setup" | "check" | "work";

/** Without a journal that can be read, every moment counts as work. */
export async function readActivity(journal: string): Promise<(time: number) => Activity> {
  const [checks, work, setups]: [Span[], Span[], Span[]] = [[], [], []];
  const open = new Map<string, Span>();
  let began: number | undefined;
  let checkingSince: number | undefined;
  try {
    for await (const { event } of readJournal(journal)) {
      const at = Date.parse(event.at);
      if (event.type === "value.recorded" && event.key === "worktree.setup") setups.push(event.value as Span);
      if (event.type === "checkpoint.saved") began ??= at;
      if ((event.type === "check.finished" || event.type === "check.compared") && event.startedAt && event.endedAt)
        checks.push({ from: event.startedAt - TICK_MS, to: event.endedAt + 1 });
      // A check that a stop cuts short has no result. The run's last checkpoint follows it.
      if (event.type === "checkpoint.saved" && checkingSince && !event.late)
        checks.push({ from: checkingSince, to: at });
      if (["check.finished", "checkpoint.saved", "run.resumed"].includes(event.type)) checkingSince = undefined;
      if (event.type === "check.started") checkingSince = at;
      const span = open.get(event.scope);
      if (!span && (event.type === "tool.started" || event.type === "command.started")) {
        const started = { from: at - TICK_MS, to: Infinity };
        work.push(started);
        open.set(event.scope, started);
      }
      if (span && ["model.requested", "conversation.ended", "step.finished"].includes(event.type)) {
        span.to = at + 1;
        open.delete(event.scope);
      }
    }
  } catch {
    return () => "work";
  }
  return (time) => {
    const holds = ({ from, to }: Span): boolean => from <= time && time <= to;
    if (work.some(holds)) return "work";
    if (time <= (began ?? Infinity) || setups.some(holds)) return "setup";
    return checks.some(holds) ? "check" : "work";
  };
}
