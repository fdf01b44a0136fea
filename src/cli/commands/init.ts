import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { loosenings, weakenings } from "../../options/loosening.js";
import { networkOf, overlay } from "../../options/settings.js";
import { shellWord } from "../../shell-quote.js";
import { PROJECT_SETTINGS_FILES } from "../../store/state-folder.js";
import { trust } from "../../store/trust.js";
import { formatList, plural } from "../../units.js";
import { UsageError } from "../../usage-error.js";
import { exists } from "../../workspace/disk.js";
import { findOutside } from "../../workspace/project-code.js";
import { rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import { exitCodeOf } from "../exit-code.js";
import { canAsk, Unanswered, withQuestions } from "../questions.js";
import { parseSettingsFile, readUserSettings } from "../settings/file.js";
import { carryOver } from "../setup/carry/index.js";
import { SettingsDraft } from "../setup/draft.js";
import { interview, SUGGESTIONS } from "../setup/interview.js";
import { tryChoosing } from "../setup/provider-facts.js";
import { type ProjectSurvey, survey } from "../setup/survey.js";
import { plain, table } from "../terminal/text.js";

const TITLE = "Settings for agentloop. `agentloop config` shows them all, and flags override them.";

export default async function init(invocation: Invocation): Promise<number> {
  const { env, options, output } = invocation;
  const root = rootOf(invocation);
  const paths = PROJECT_SETTINGS_FILES.map((name) => join(root, name));
  for (const path of paths) if (await exists(path)) throw alreadyThere(path);

  const draft = new SettingsDraft();
  await carryOver(root, draft);
  const found = await survey(root, env, draft.taskLists);
  output.note(describeSurvey(found, draft));
  for (const warning of draft.warnings) output.note(`Warning: ${warning}`);
  const own = (await readUserSettings(env).catch(() => undefined))?.settings ?? {};
  const sandboxProgram = await findOutside(process.platform === "darwin" ? "sandbox-exec" : "bwrap", [root], env.PATH);
  const canLimitNetwork = sandboxProgram !== undefined && own.sandbox !== "off" && networkOf(own) === "on";
  try {
    if (options.yes || !canAsk()) await interview(SUGGESTIONS, draft, found, env, canLimitNetwork);
    else await withQuestions((questions) => interview(questions, draft, found, env, canLimitNetwork));
  } catch (error) {
    if (!(error instanceof Unanswered)) throw error;
    output.note("Nothing was written.");
    return exitCodeOf({ status: "aborted", reason: "SIGINT" });
  }

  const file = await parseSettingsFile(draft.toYaml(TITLE), paths[0] as string);
  const { path, settings, text } = file;
  await writeFile(path, text, { flag: "wx" }).catch(({ code }: NodeJS.ErrnoException) => {
    throw code === "EEXIST"
      ? alreadyThere(path)
      : new UsageError(`${path} cannot be written (${code}). Check the folder's permissions.`);
  });
  // What came from the repository's own files, and reaches further than a run does by default, is the user's to accept.
  const weaker = draft.carriedFrom.length > 0 ? weakenings(settings, own) : [];
  const reaching = [...loosenings(settings, {}).filter((name) => name !== "baseUrl"), ...weaker];
  const trusted =
    reaching.length === 0 &&
    (await trust(file, env).then(
      () => true,
      () => false,
    ));

  const { needs } = tryChoosing(overlay(own, settings), env);
  const next = [
    ...(trusted ? [] : [["agentloop trust", `once you have read ${formatList(reaching) || "the file"}`]]),
    ...nextCommands(found),
  ];
  const lines = [
    `\nWrote ${path}:\n`,
    text,
    ...(needs ? [`${needs}\n`] : []),
    "Next:",
    ...table(next).map((line) => `  ${line}`),
  ];
  const { carriedFrom, warnings } = draft;
  output.print({ path, settings, trusted, ...found, carriedFrom, warnings }, lines.join("\n"));
  return 0;
}

function alreadyThere(path: string): UsageError {
  return new UsageError(`${path} is already there, and is left as it is. Edit it, or move it away to start again.`);
}

function describeSurvey(found: ProjectSurvey, { carriedFrom }: SettingsDraft): string {
  const { checks, keys, languages, leftOut, linters, taskLists } = found;
  const lists = taskLists.map(({ path, open }) => `${path} (${plural(open, "open task")})`);
  const inLine = (title: string, items: string[]): string[] => [title, formatList(items, 4) || "none found"];
  const inRows = (title: string, items: string[]): string[][] =>
    items.map((item, index) => [index === 0 ? title : "", plain(item)]);
  return table([
    inLine("Language", languages),
    ...inRows("Tests", checks.length > 0 ? checks : ["none found"]),
    ...inRows("Left out", leftOut),
    ...inRows("Linters", linters),
    inLine("Keys", keys),
    inLine("Tasks", lists),
    ...(carriedFrom.length > 0 ? [["Settings", `from ${formatList(carriedFrom)}`]] : []),
  ]).join("\n");
}

function nextCommands({ prompts, taskLists, workflows }: ProjectSurvey): string[][] {
  const using = (flag: string, path: string | undefined, what: string): string[][] =>
    path ? [[`agentloop ${flag}${shellWord(path)}`, what]] : [];
  return [
    ["agentloop doctor --live", "checks the set-up, with one tiny request"],
    ['agentloop -p "your task"', "starts a run"],
    ...using("", prompts[0], "runs the prompt that you have"),
    ...using("--tasks ", taskLists[0]?.path, "works through the list"),
    ...using("--workflow ", workflows[0], "follows the workflow that you have"),
  ];
}
