import type { Command, Pipeline, Statement, SyntaxNode } from "unbash";

interface Edit {
  from: number;
  to: number;
  text: string;
}

/** Programs that only reshape output: their exit code says nothing about the check. */
const FILTER =
  /^(?:tail|head|tee|cat|less|more|sed|cut|sort|uniq|tr|fold|column|ts|faucet|tap-[\w-]+|grep -\w*v\w*)(?: |$)/;
const TEST_RUN =
  /^(?:\S*\/)?(?:(?:npm|pnpm|yarn|bun|go|cargo|make|mvnw?|gradlew?)(?: \S+){0,3} (?:test|check|verify)|(?:\S+ ){0,4}(?:pytest|vitest|jest|mocha)|node(?: \S+){0,3} --test)(?:[ :]|$)/;
const SUCCEEDS = /^(?:true|:|exit 0|echo(?: .*)?)$/;
const SAYS_PASS = /^echo ["']?(?:[\w.]+_)?(?:PASS(?:ED)?|OK|CLEAN)["']?$/i;
/** In these, a pipeline's output or exit code is put to use. */
const LEFT_ALONE = ["Word", "If", "While", "Redirected", "Function"];
const STARTS_NOTHING = /^(?:! )?(?:test|\[\[?|true|false|:|exit|cd|ls|e?grep|rg|diff|cmp|wc|sleep|echo)(?: |$)|^$/;
const PREPARES = /^(?:cd|export|set|source|\.)(?: |$)|^$/;

/**
 * Rewrites a check so that its exit code is that of its tests and go names each test.
 * A blanket pipefail would be wrong: `! grep -r TODO . | grep -v docs` and `./app --bad | grep usage` mean what they say.
 */
export async function strictCommand(command: string): Promise<string> {
  if (!/[|;\n]|\bgo test\b/.test(command)) return command;
  const { parse, forEachChild } = await import("unbash");
  const script = parse(command);
  if (script.errors?.length) return command;

  const edits = dropForcedSuccess(script.commands);
  const visit = (node: SyntaxNode): void => {
    if (node.type === "Pipeline") edits.push(...failWithPipeline(node));
    else if (node.type === "Command") edits.push(...verboseGo(node));
    else if (!LEFT_ALONE.includes(node.type)) forEachChild(node, visit);
  };
  visit(script);
  return edits
    .toReversed()
    .toSorted((a, b) => b.from - a.from)
    .reduce((text, edit) => text.slice(0, edit.from) + edit.text + text.slice(edit.to), command);
}

/** Whether a pipe in the rewritten command may still drop some of what the tests print. */
export function mayDropOutput(strict: string): boolean {
  return /(?<!\|)\|&? +(?:\( )?(?:e?grep|rg|awk|sed|tail|head|jq)\b/.test(strict);
}

/** False only for a check made of programs that start no other. */
export function mayRunTests(command: string): boolean {
  return /[`(]/.test(command) || !command.split(/&&|[|;\n]|&(?!\d)/).every((part) => STARTS_NOTHING.test(part.trim()));
}

function wordsOf(node: SyntaxNode | undefined): string {
  if (node?.type !== "Command") return "(compound)";
  return [node.name?.text ?? "", ...node.args.map((word) => word.text)].join(" ");
}

function insert(at: number, text: string): Edit {
  return { from: at, to: at, text };
}

function failWithPipeline({ prefixes, commands }: Pipeline): Edit[] {
  const [first, ...rest] = commands;
  const last = rest.at(-1);
  if (!first || !last || prefixes.some((prefix) => prefix.type === "Negation")) return [];
  const onlyShown = rest.every((node) => FILTER.test(wordsOf(node)) && !writesFile(node));
  if (!onlyShown && !TEST_RUN.test(wordsOf(first))) return [];

  const edits = rest.flatMap((node): Edit[] => {
    // Counts and the excerpt need all of the output, which nobody else reads.
    if (onlyShown) return wordsOf(node).startsWith("tee") ? [] : [{ from: node.pos, to: node.end, text: "cat" }];
    // A reader that leaves early would end the tests with SIGPIPE, so the rest of its input is drained.
    return [insert(node.pos, "( "), insert(node.end, "; code=$?; cat >/dev/null; exit $code )")];
  });
  if (onlyShown && first.type === "Command") edits.push(...verboseGo(first));
  return [insert(first.pos, "( set -o pipefail; "), ...edits, insert(last.end, " )")];
}

function writesFile(node: SyntaxNode): boolean {
  return node.type === "Command" && node.redirects.some(({ operator }) => /^&?>[>|]?$/.test(operator));
}

/** `|| true` after a clean-up in the middle of a command is meant; after the only thing that it runs, it hides. */
function dropForcedSuccess(statements: readonly Statement[]): Edit[] {
  const [main, ...after] = statements.filter((statement) => !PREPARES.test(wordsOf(statement.command)));
  if (!main || main.background || !after.every((statement) => SUCCEEDS.test(wordsOf(statement.command)))) return [];
  const { command } = main;
  const hides = command.type === "AndOr" && command.operators.at(-1) === "||";
  const [before, fallback] = hides ? command.commands.slice(-2) : [];
  const edits = after.map(({ command }) => keepStatus(command));
  if (!before || !fallback || !SUCCEEDS.test(wordsOf(fallback))) return edits;
  return [isMeantToFail(before, fallback) ? insert(before.end, " && exit 1") : keepStatus(fallback), ...edits];
}

function keepStatus({ pos, end }: SyntaxNode): Edit {
  return { from: pos, to: end, text: "exit $?" };
}

/** `grep old src && echo FAIL || echo PASS` wants to find nothing. */
function isMeantToFail(before: SyntaxNode, fallback: SyntaxNode): boolean {
  const last = before.type === "Pipeline" ? before.commands.at(-1) : before;
  return SAYS_PASS.test(wordsOf(fallback)) && /^(?:echo|e?grep|rg) /.test(wordsOf(last));
}

function verboseGo(command: Command): Edit[] {
  const words = wordsOf(command);
  const subcommand = command.args[0];
  if (!subcommand || !/^go test(?: |$)/.test(words) || writesFile(command)) return [];
  if (/^go test -v(?: |$)| -(?:json|bench|fuzz|list|c|C)\b/.test(words)) return [];
  return [insert(subcommand.end, " -v")];
}
