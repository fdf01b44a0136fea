import type { RunEvent } from "../../../journal/events.js";
import { runLayout } from "../../../journal/layout.js";
import { readJournal } from "../../../journal/reader.js";
import type { Paint } from "../text.js";
import { Footer } from "./footer.js";
import { Status } from "./status.js";

export interface LiveScreen {
  write(text: string): void;
  follow(event: RunEvent): Promise<void>;
  close(): void;
}

/** A terminal with the run's status line under its output. */
export function openLiveScreen(stream: NodeJS.WriteStream, paint: Paint, root: string): LiveScreen {
  const status = new Status();
  const footer = new Footer(stream, (width) => status.line(width, paint));
  return {
    write: (text) => footer.write(text),
    close: footer.close,
    async follow(event) {
      // An event without a number is no part of the journal: a delta, or a refusal to start.
      if (event.type === "text.delta" || event.seq === 0) return;
      // The budget is for the whole run, so what it spent before counts.
      if (event.type === "run.resumed") {
        for await (const earlier of readJournal(runLayout(root, event.runId).journal)) {
          if (earlier.event.seq >= event.seq) break;
          status.add(earlier.event);
        }
      }
      status.add(event);
      footer.write("");
    },
  };
}
