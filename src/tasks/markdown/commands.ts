import type { MarkdownBlock, MarkdownOutline } from "./outline.js";
import { firstLine, headingKey, type LineRange } from "./text.js";

const CODE_SPAN = /(?<!`)(`{1,3})(?!`)(.+?)(?<!`)\1(?!`)/g;
const RUNNER =
  /^(?:\.\/\S+|npm|npx|pnpm|yarn|bunx?|deno|node|make|just|go|cargo|python3?|pytest|uv|poetry|ruff|mypy|tsc|eslint|vitest|jest|golangci-lint|mvn|gradle|dotnet|mix|bundle|rake|composer|php|swift|flutter|bash|sh|bats|shellcheck|grep|test(?= -)|true$|false$)(?: |$)/;
const PROSE =
  /\s(?:and|or|the|then|is|are|to|for|with|all|that|sure|should|must|pass(?:es)?|returns?|shows?|succeeds?|exits?|fails?|works|[-–—→])(?:\s|$)|\s\(|[a-z]\.$/;
/** Run after every attempt, these would do something, not prove something. */
const ACTION =
  /\b(?:gh (?:pr|issue|release) (?:create|merge|close|comment|edit)|git (?:push|commit)|(?:npm|cargo) publish)\b/;
const PLACEHOLDER = /(?:^|[\s=/])<[a-z][\w -]*\w>|\{\{\w[\w ]*\}\}/i;
/** A file's name, or a slash command of some chat. */
const NOT_A_PROGRAM = /^(?:\/[\w-]+(?::\S+)?(?:\s|$)|[\w./-]+\.(?:md|json|ya?ml|toml|txt|[jt]sx?)$)/;
const LONGEST_LINE = 4000;

export function codeSpans(text: string): string[] {
  return [...text.slice(0, LONGEST_LINE).matchAll(CODE_SPAN)].map((span) => (span[2] ?? "").trim());
}

/** The command that `text` consists of. Undefined for prose, and for a command with prose around it. */
export function loneCommand(text: string): string | undefined {
  if (text.length > LONGEST_LINE) return undefined;
  const line = text.replace(/\n\s*/g, " ").trim();
  const [span, ...others] = codeSpans(line);
  const isAlone = span ? others.length === 0 && /^\.?$/.test(line.replace(CODE_SPAN, "")) : isBareCommand(line);
  return isAlone && canProve(span ?? line) ? (span ?? line) : undefined;
}

function isBareCommand(line: string): boolean {
  return RUNNER.test(line) && !PROSE.test(line.replace(/"[^"]*"|'[^']*'/g, "Q"));
}

function canProve(command: string): boolean {
  const unquoted = command.replace(/"[^"]*"|'[^']*'/g, "Q");
  return command !== "" && ![ACTION, PLACEHOLDER, NOT_A_PROGRAM].some((pattern) => pattern.test(unquoted));
}

/** A command for each line, or one script where the lines need each other. */
export function fencedCommands(script: string): string[] {
  const lines = script
    .replaceAll("\\\n", " ")
    .split("\n")
    .map((line) => line.trim().replace(/^\$ /, ""))
    .filter((line) => line && !line.startsWith("#"));
  const isScript = lines.some((line) => /^(?:cd|export|source|\.|if|for|while|case) |^\w+=|<<|[|&{("']$/.test(line));
  if (!lines.every(canProve)) return [];
  return isScript && lines.length > 1 ? [`set -e\n${script.trim().replace(/^\$ /gm, "")}`] : lines;
}

export interface Validation extends LineRange {
  commands: string[];
}

export function isValidationLabel({ kind, text }: MarkdownBlock): boolean {
  return (kind === "heading" || kind === "paragraph") && /^(?:\d+ )*validation commands?$/.test(headingKey(text));
}

/** Each "Validation Commands" section, or the list or fence under a line that says so. */
export function findValidations(outline: MarkdownOutline): Validation[] {
  const found: Validation[] = [];
  let open: { label: MarkdownBlock; section: Validation } | undefined;
  for (const block of outline.blocks) {
    if (open && endsSection(open.label, block)) open = undefined;
    if (block.level === 0 || block.kind === "heading") {
      if (isValidationLabel(block)) {
        open = { label: block, section: { start: block.start, end: block.end, commands: [] } };
        found.push(open.section);
        continue;
      }
    }
    if (!open || block.kind === "heading") continue;
    const commands = commandsOf(block);
    open.section.end = Math.max(open.section.end, block.end);
    for (const command of commands) open.section.commands.push(command);
    if (commands.length === 0 && block.kind !== "paragraph" && !block.text.endsWith(":"))
      outline.warnings.push(
        `${outline.path}:${block.start + 1}: this is not run as a check. Give one command in backticks.`,
      );
  }
  return found;
}

function endsSection(label: MarkdownBlock, block: MarkdownBlock): boolean {
  if (block.kind !== "heading") return label.kind === "paragraph" && block.kind === "paragraph" && block.level === 0;
  return label.kind === "paragraph" || block.level <= label.level || /^\W*(?:task|iteration)\b/i.test(block.text);
}

function commandsOf({ kind, text }: MarkdownBlock): string[] {
  if (kind === "fence") return fencedCommands(text);
  const lone = loneCommand(text);
  if (lone || kind !== "item") return lone ? [lone] : [];
  // The heading says that these are commands, so a label before one or a remark after it does no harm.
  const line = firstLine(text);
  const spans = codeSpans(line);
  const isLeading = /^(?:[^`]{0,60}:\W{0,3}|run )?`/i.test(line);
  if (spans.length > 0) return spans.filter((span, index) => isLeading && !index && canProve(span));
  return /^[a-z][\w./-]*(?: |$)/.test(line) && /[/-]/.test(line) && !PROSE.test(line) && canProve(line) ? [line] : [];
}
