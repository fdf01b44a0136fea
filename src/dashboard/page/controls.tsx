import { useState } from "preact/hooks";
import type { RunDetails } from "../contract.js";
import { send } from "./api.js";
import { wholeSeconds } from "./format.js";
import { Problem } from "./parts.js";

interface Offer {
  route: "steer" | "resume";
  field: string;
  button: string;
  needsText?: boolean;
}

/** A run that reached a limit needs a higher one, which only the command line gives. */
function offerFor({ isApproval, isPaused, job, needsYes, parent, question, status }: RunDetails): Offer | undefined {
  if (status === "running" && !isPaused)
    return { route: "steer", field: "Steer the run", button: "Send", needsText: true };
  if (parent || job || ["completed", "limit", "damaged"].includes(status)) return undefined;
  if (question === undefined) return { route: "resume", field: "A hint, if you have one", button: "Resume" };
  if (needsYes) return { route: "resume", field: "Leave this empty, or type yes", button: "Approve" };
  if (isApproval) return { route: "resume", field: "Your answer, if it needs one", button: "Approve" };
  return { route: "resume", field: "Your answer", button: "Answer", needsText: true };
}

export function Controls({ run }: { run: RunDetails }) {
  const { action, isPaused, question, runId, status, waitMs } = run;
  const [text, setText] = useState("");
  const [busy, setBusy] = useState<string>();
  const [outcome, setOutcome] = useState<{ error?: Error; isSent?: boolean }>({});
  const offer = offerFor(run);
  const asking = question !== undefined && (
    <section class="question" aria-label="Question">
      <h2>The run asks</h2>
      <p class="prose">{question}</p>
      {!offer && run.job && (
        <a class="link" href="#/queue">
          Answer in the queue
        </a>
      )}
    </section>
  );
  if (!offer) return asking ? <div class="controls">{asking}</div> : null;

  async function act(route: string, words?: string): Promise<void> {
    if (busy) return;
    setBusy(route);
    try {
      await send(`runs/${runId}/${route}`, words);
      if (words) setText((typed) => (typed === words ? "" : typed));
      setOutcome({ isSent: route === "steer" });
    } catch (error) {
      setOutcome({ error: error as Error });
    }
    setBusy(undefined);
  }
  const isReady = !offer.needsText || text.trim() !== "";
  const submit = (event: Event): void => {
    event.preventDefault();
    if (isReady) void act(offer.route, text);
  };

  return (
    <form class="controls" onSubmit={submit}>
      {asking}
      {status === "running" && !isPaused && (
        <p class="now">
          <span class="dot live" />
          <span class="mono">{waitMs ? `waiting, ${wholeSeconds(waitMs)} left` : (action ?? "starting")}</span>
          <span role="status">{outcome.isSent && "Sent. The model sees it at its next turn."}</span>
        </p>
      )}
      <Problem error={outcome.error} />
      <div class="compose">
        <textarea
          rows={1}
          aria-label={offer.field}
          placeholder={offer.field}
          value={text}
          onInput={({ currentTarget }) => {
            setText(currentTarget.value);
            setOutcome({});
          }}
          onKeyDown={(event) => event.key === "Enter" && !event.shiftKey && !event.isComposing && submit(event)}
        />
        <button type="submit" class="primary" disabled={!isReady || busy !== undefined}>
          {offer.button}
        </button>
        {status === "running" && (
          <button type="button" class="danger" disabled={busy !== undefined} onClick={() => act("stop")}>
            {busy === "stop" ? "Stopping…" : "Stop"}
          </button>
        )}
      </div>
    </form>
  );
}
