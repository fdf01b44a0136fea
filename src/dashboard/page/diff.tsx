import { Marked } from "./parts.js";

const KINDS: Record<string, string> = { "+": "added", "-": "removed", " ": "kept" };

/** The hunks of a unified diff, with line numbers. */
export function Diff({ lines, search }: { lines: readonly string[]; search?: string }) {
  let [before, after] = [0, 0];
  const rows = lines.map((line, place) => {
    const [, oldStart, newStart] = /^@@ -(\d+)\S* \+(\d+)/.exec(line) ?? [];
    if (oldStart) [before, after] = [Number(oldStart), Number(newStart)];
    const kind = KINDS[line.charAt(0)] ?? "about";
    const [isOld, isNew] = [kind === "removed" || kind === "kept", kind === "added" || kind === "kept"];
    return (
      <div key={place} class={kind} data-old={isOld ? before++ : ""} data-new={isNew ? after++ : ""}>
        <span>
          <Marked text={line} search={search} />
        </span>
      </div>
    );
  });
  return <div class="diff">{rows}</div>;
}
