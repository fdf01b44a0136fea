import { newTask, type TaskEntry } from "../draft.js";
import { isValidationLabel } from "./commands.js";
import { readFields } from "./fields.js";
import type { MarkdownBlock, MarkdownOutline } from "./outline.js";
import { descend, firstLine, headingKey, isOptional, type LineRange, sourceOf, tickBoxes } from "./text.js";

const TASK_HEADING =
  /^[^\p{L}\p{N}]{0,12}(?:\[[xX]\] )?(?:[Tt]ask|TASK|[Ii]teration|ITERATION) #?([\w.+-]{0,20}\d(?:[\w.+-]{0,20}\w)?|[A-Z]{1,3})(?: ?[([][^:]{0,60}[)\]])?[*_]{0,2}( ?[:：]| [-–—]+ |\. |\.?$)/u;
const ABOUT_THE_PLAN = /^(?:success criteria|post completion|optional|future|nice to have)/;

interface Section extends LineRange {
  id: string;
  title: string;
  heading: MarkdownBlock;
  ancestors: MarkdownBlock[];
  blocks: MarkdownBlock[];
}

/** The tasks of a Markdown plan, with the lines that each takes up. None where the file is no plan. */
export function readPlan(outline: MarkdownOutline): (TaskEntry & LineRange)[] {
  return findSections(outline).map((section) => {
    const { id, title, start, end, ancestors, blocks } = section;
    const boxes = blocks.flatMap(({ box }) => box ?? []);
    const { mentions, ...fields } = readFields(blocks);
    const done = boxes.length > 0 && boxes.every(({ ticked }) => ticked);
    const optional = isOptional(ancestors) || undefined;
    const task = newTask({ id, title, done, optional, text: sourceOf(outline, section), ...fields });
    const tick = boxes.length > 0 ? () => tickBoxes(boxes) : undefined;
    return { task, file: outline.path, line: start + 1, start, end, mentions, tick };
  });
}

function findSections({ blocks, lines }: MarkdownOutline): Section[] {
  const sections: Section[] = [];
  let open: Section | undefined;
  let ancestors: MarkdownBlock[] = [];
  let hasColon = false;
  for (const block of blocks) {
    if (block.kind === "heading") {
      ancestors = descend(ancestors, block);
      const text = firstLine(block.text);
      const [label, id, separator = ""] = TASK_HEADING.exec(text) ?? [];
      if (open && (label || endsSection(open.heading, block))) {
        open.end = block.start;
        // A heading that only groups further tasks is not one itself.
        if (label && block.level > open.heading.level && !open.blocks.some(({ box }) => box)) sections.pop();
        open = undefined;
      }
      if (label && id) {
        hasColon ||= /[:：]/.test(separator);
        const title = text.slice(label.length).replace(/^\*+ |\*\*$/g, (stars) => (label.includes("*") ? "" : stars));
        open = {
          id,
          title: title.trim() || text,
          heading: block,
          ancestors,
          blocks: [],
          start: block.start,
          end: lines.length,
        };
        sections.push(open);
      }
    }
    open?.blocks.push(block);
  }
  // Headings such as "Iteration 3 - notes" do not turn a checklist into a plan.
  return hasColon || !blocks.some(({ box }) => box) ? sections : [];
}

function endsSection(task: MarkdownBlock, heading: MarkdownBlock): boolean {
  if (heading.level !== task.level) return heading.level < task.level;
  return heading.level <= 2 || isValidationLabel(heading) || ABOUT_THE_PLAN.test(headingKey(heading.text));
}
