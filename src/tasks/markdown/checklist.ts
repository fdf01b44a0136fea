import { abbreviate } from "../../units.js";
import { newTask, type TaskEntry } from "../draft.js";
import { readFields } from "./fields.js";
import type { Box, MarkdownBlock, MarkdownOutline } from "./outline.js";
import { descend, firstLine, isOptional, type LineRange, sourceOf, tickBoxes } from "./text.js";

const SPEC_ID =
  /^([*_`[]{0,3})(\d{1,4}(?:\.(?:\d{1,4}[a-zA-Z]?|[A-Z]{1,2}\d{0,2}))+|\d{1,4}(?=\. )|[A-Z]{1,6}-?\d{1,6}(?:[.-]\d{1,4})*[a-zA-Z]?|VF)[.:]?([*_`\]]{0,3})[.:]?(?: [-–—])?(?: |$)/;

interface Item extends LineRange {
  line: string;
  box: Box;
  blocks: MarkdownBlock[];
  place: { headings: string; optional: boolean };
}

/** Every box that lies in no other, outside `skipped`. With ids on at least half of them, they are spec tasks. */
export function readChecklist(
  outline: MarkdownOutline,
  skipped: LineRange[],
): { entries: (TaskEntry & LineRange)[]; isSpec: boolean } {
  const items = findItems(outline, skipped);
  const isSpec = items.filter(({ line }) => SPEC_ID.test(line)).length * 2 >= items.length;
  const entries = items.map((item) => {
    const { line, box, blocks, place, start, end } = item;
    const [label = "", opening = "", id = "", closing] = (isSpec && SPEC_ID.exec(line)) || [];
    const words = (closing ? "" : opening) + line.slice(label.length);
    const marks = /^(?:\[[\w-]{1,12}\] ?)*/.exec(words)?.[0] ?? "";
    const { mentions, ...fields } = readFields(blocks);
    const task = newTask({
      id,
      title: (isSpec ? words.replace(marks, marks.replace(/\[P\] ?/, "")) : words) || line,
      done: box.ticked,
      optional: place.optional || undefined,
      parallel: (isSpec && marks.includes("[P]")) || undefined,
      text: place.headings + sourceOf(outline, item),
      ...fields,
      // Without ids, such a line can only mean a package or a person.
      dependsOn: isSpec ? fields.dependsOn : [],
    });
    return { task, file: outline.path, line: start + 1, start, end, mentions, tick: () => tickBoxes([box]) };
  });
  return { entries, isSpec };
}

function findItems({ blocks }: MarkdownOutline, skipped: LineRange[]): Item[] {
  const items: Item[] = [];
  let ancestors: MarkdownBlock[] = [];
  let place = { headings: "", optional: false };
  let passed = 0;
  for (const block of blocks) {
    const { kind, box, start, end, text } = block;
    const last = items.at(-1);
    while ((skipped[passed]?.end ?? Infinity) <= start) passed++;
    if (last && start < last.end) last.blocks.push(block);
    else if (kind === "heading") {
      ancestors = descend(ancestors, block);
      const names = ancestors.filter(({ level }) => level > 1).map((heading) => abbreviate(heading.text, 200));
      place = { headings: names.length > 0 ? `Under: ${names.join(" > ")}\n\n` : "", optional: isOptional(ancestors) };
    } else if (box && text && start < (skipped[passed]?.start ?? Infinity))
      items.push({ line: firstLine(text), box, blocks: [block], place, start, end });
  }
  return items;
}
