import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { literally } from "../literally.js";
import type { Tone } from "./format.js";

const ICONS = {
  loop: "M20 12a8 8 0 1 1-3-6.2M18 2v5h-5",
  theme: "M12 3a9 9 0 1 0 9 9 7 7 0 0 1-9-9z",
  back: "M15 5l-7 7 7 7",
  queue: "M4 6h16M4 12h16M4 18h10",
  open: "M9 5l7 7-7 7",
};

export function Icon({ name }: { name: keyof typeof ICONS }) {
  return (
    <svg class={`icon ${name}`} viewBox="0 0 24 24" aria-hidden="true">
      <path d={ICONS[name]} />
    </svg>
  );
}

/** Shown at phone width, where the list has a screen of its own. */
export function ToList() {
  return (
    <a class="to-list" href="#/runs">
      <Icon name="back" />
      Runs
    </a>
  );
}

export function Badge({ tone, children }: { tone: Tone; children: ComponentChildren }) {
  return <span class={`badge ${tone}`}>{children}</span>;
}

export function Problem({ error }: { error?: Error | string }) {
  return error ? (
    <p class="problem" role="alert">
      {typeof error === "string" ? error : error.message}
    </p>
  ) : null;
}

export function Empty({ children }: { children: ComponentChildren }) {
  return <p class="empty">{children}</p>;
}

/** `from` and `share` are from 0 to 1. */
export function Bar({ from = 0, share, tone = "live" }: { from?: number; share: number; tone?: Tone }) {
  return (
    <span class={`bar ${tone}`} aria-hidden="true">
      {share > 0 && <span style={{ left: `${100 * from}%`, width: `${100 * Math.min(share, 1 - from)}%` }} />}
    </span>
  );
}

/** What it holds is made only while it is open. */
export function Fold(props: {
  summary: ComponentChildren;
  startsOpen?: boolean;
  class?: string;
  children(): ComponentChildren;
}) {
  const [isOpen, setOpen] = useState(props.startsOpen ?? false);
  return (
    <details class={`fold ${props.class ?? ""}`} open={isOpen} onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        <Icon name="open" />
        {props.summary}
      </summary>
      {isOpen && props.children()}
    </details>
  );
}

/** Why something ended. What follows the first line, such as a check's output, is folded away. */
export function Detail({ text }: { text: string }) {
  const [first, ...rest] = text.trim().split("\n");
  if (rest.length === 0) return <p>{first}</p>;
  return (
    <Fold class="detail" summary={first}>
      {() => <pre>{rest.join("\n")}</pre>}
    </Fold>
  );
}

const MOST_MARKS = 200;

export function Marked({ text, search }: { text: string; search?: string }) {
  if (!search) return <>{text}</>;
  const pieces = text.split(new RegExp(`(${literally(search)})`, "i"));
  const marked = pieces.slice(0, 2 * MOST_MARKS).map((piece, place) => (place % 2 ? <mark>{piece}</mark> : piece));
  return <>{[...marked, pieces.slice(2 * MOST_MARKS).join("")]}</>;
}
