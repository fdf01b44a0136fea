import { lookUpModel } from "../../../providers/prices.js";
import { PROVIDER_NAMES, SERVICES } from "../../../providers/services.js";
import type { Env } from "../../../providers/setup.js";
import type { OptionKind } from "../../options/contract.js";
import { parseValue } from "../../options/values.js";
import { plural } from "../../units.js";
import { UsageError } from "../../usage-error.js";
import type { Questions } from "../questions.js";
import { plain } from "../terminal/text.js";
import type { SettingsDraft } from "./draft.js";
import { tryChoosing } from "./provider-facts.js";
import type { ProjectSurvey } from "./survey.js";

/** Stands in for a person who takes every suggestion. */
export const SUGGESTIONS: Questions = {
  ask: async (_question, suggestion, read) => read(suggestion),
  confirm: async (_question, suggestion) => suggestion,
};

/** Fills in what other tools' settings left open. */
export async function interview(
  questions: Questions,
  draft: SettingsDraft,
  found: ProjectSurvey,
  env: Env,
  canLimitNetwork: boolean,
): Promise<void> {
  /** Undefined for "none". */
  const ask = (question: string, suggestion: string | null | undefined, kind: OptionKind) =>
    questions.ask(question, suggestion ?? "none", (text) => {
      if (/^none$/i.test(text)) return undefined;
      if (kind === "duration" && /^[\d.]+$/.test(text)) throw new UsageError(`Add a unit, as in ${text}h or ${text}m.`);
      const parsed = parseValue(kind, text.replace(/^claude$/i, "anthropic"), "The answer");
      return kind === "duration" ? text : parsed;
    });
  const put = (name: Parameters<SettingsDraft["set"]>[0], answer: unknown, example: unknown, comment: string): void =>
    answer === undefined ? draft.hint(name, example, comment) : draft.set(name, answer, comment);

  if (!draft.get("provider")) {
    const services = PROVIDER_NAMES.filter((name) => SERVICES[name]);
    const provider = await ask("Which provider?", tryChoosing({}, env).choice?.provider, services);
    put("provider", provider, "anthropic", "Its key comes from the environment: see `agentloop providers`.");
  }
  const provider = String(draft.get("provider"));
  const service = SERVICES[provider];
  if (service && !service.isCloud && !service.baseUrl && !env[service.urlVariable ?? ""])
    put("baseUrl", await ask("The server's address?", null, "text"), "http://localhost:8080/v1", "Your server.");
  if (service && !service.defaultModel && !draft.get("model"))
    put("model", await ask("Which model?", null, "text"), "MODEL", "This provider has no default model.");

  const checks: unknown[] = [];
  const takesAll =
    found.checks.length > 1 && (await questions.confirm(`Use all ${found.checks.length} test commands?`, true));
  if (takesAll) checks.push(...found.checks);
  else checks.push(await ask("Which command proves that the work is done?", found.check, "text"));
  // A linter that fails today would block every run, so none is taken without a yes.
  const offers: string[] = [];
  for (const linter of found.linters) {
    if (checks.includes(linter)) continue;
    ((await questions.confirm(`Must \`${plain(linter)}\` pass too?`, false)) ? checks : offers).push(linter);
  }
  const taken = checks.filter(Boolean);
  const remark = offers.length > 0 ? " To require a linter too, remove its #." : "";
  put("checks", taken.length > 0 ? taken : undefined, ["make test"], `A run completes only when these pass.${remark}`);
  draft.offer("checks", offers);

  // A cap in dollars refuses every run on a model whose price is unknown.
  const isPriced = (await lookUpModel(`${provider}/${draft.get("model") ?? service?.defaultModel}`)).cost;
  const cost = isPriced && (await ask("The most that one run may cost, in US dollars?", "5", "usd"));
  put("maxCost", cost, 5, `US dollars for one run.${isPriced ? "" : " It needs a model whose price is known."}`);
  put("maxTime", await ask("The longest that one run may take?", "2h", "duration"), "2h", "For one run.");

  if (canLimitNetwork && (await questions.confirm("Limit commands' network to package registries?", false)))
    draft.set("network", "registries", "Commands reach only package registries. List other hosts under allowedHosts.");

  const [list] = found.taskLists;
  if (!list) return;
  const always = await questions.confirm(
    `Work through ${list.path} (${plural(list.open, "open task")}) in every run?`,
    false,
  );
  put("tasks", always ? list.path : undefined, list.path, "With this, every run works through the list.");
}
