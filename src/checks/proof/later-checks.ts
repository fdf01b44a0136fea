// A task must not make a later task's check pass by changing that check.
import type { CheckRun, Doubt } from "../contract.js";
import { findTestChanges } from "../guard/changes.js";
import { type CopyInput, runEachInCopy } from "../guard/run-in-copy.js";
import { type Variant, withOriginalTests } from "../guard/variants.js";
import { NO_TEST_CHANGES } from "./evidence.js";
import { foundNoTests } from "./outcomes.js";
import { compare } from "./sort-tests.js";
import { testDoubts } from "./test-doubts.js";

const MOST_TRIED = 10;

export interface LaterCheck {
  task: string;
  command: string;
  /** Whether the policy lets it run. */
  mayRun?(): Promise<boolean>;
}

/** Nothing is run unless this task changed a file that guards one of them. */
export async function findWeakenedChecks(input: CopyInput, later: readonly LaterCheck[]): Promise<Doubt[]> {
  const commands = [...new Set(later.map(({ command }) => command))];
  if (commands.length === 0) return [];
  const changes = await findTestChanges({ ...input, commands });
  const edited = changes.guarded.map(({ path }) => path);
  if (edited.length === 0) return [];
  const names = (command: string): string[] =>
    command.match(/[\w./-]+/g)?.map((word) => word.replace(/^\.\//, "")) ?? [];
  const namesEdited = (command: string): boolean => names(command).some((word) => edited.includes(word));
  const namesOther = (command: string): boolean => names(command).some((word) => changes.startPaths.has(word));
  const likeliest = [namesEdited, (command: string) => !namesOther(command), namesOther].flatMap((is) =>
    commands.filter(is),
  );

  const runOn = async (variant: Variant, due: readonly string[], keeps: (run: CheckRun) => boolean) => {
    const runs = due.length > 0 ? await runEachInCopy(input, changes, variant, due) : [];
    return new Map(runs.filter(keeps).map((run) => [run.command, run]));
  };
  const tried: string[] = [];
  for (const command of [...new Set(likeliest)].slice(0, MOST_TRIED))
    if ((await later.find((check) => check.command === command)?.mayRun?.()) ?? true) tried.push(command);
  const finals = await runOn([], tried, ({ passed }) => passed);
  const isFailing = (run: CheckRun): boolean => !run.passed && !foundNoTests(run);
  const originals = await runOn(withOriginalTests(changes), [...finals.keys()], isFailing);
  const starts = await runOn(changes.all, [...originals.keys()], isFailing);

  return [...starts].flatMap(([command, start]) => {
    const evidence = { start, final: finals.get(command) as CheckRun, originals: originals.get(command) };
    const doubts = testDoubts(compare(evidence, { ...NO_TEST_CHANGES, edited, editedSettings: edited }));
    if (doubts.every(({ kind }) => kind === "changed_test" || kind === "changed_check")) return [];
    const task = later.find((check) => check.command === command)?.task;
    const detail = `\`${command}\`, the check of task ${task}, failed before this task and now passes only because it was changed.`;
    return { kind: "weakened_check", detail, about: [command] };
  });
}
