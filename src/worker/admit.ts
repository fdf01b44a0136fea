// From what a job asks for to what this worker will run. The worker's settings bound the job's, never the reverse.

import { isDeepStrictEqual } from "node:util";
import { chooseModel, type ModelChoice } from "../../providers/index.js";
import type { Given, OptionName } from "../options/contract.js";
import { loosenings } from "../options/loosening.js";
import { overlay, providerIn, withDefaults } from "../options/settings.js";
import { flagName, OPTIONS, optionsWhere } from "../options/table.js";
import { UsageError } from "../usage-error.js";
import type { Environment } from "../workspace/contract.js";
import { orUndefined } from "../workspace/disk.js";
import { type Job, staysInside } from "./job.js";
import { CAPPED, type Caps } from "./project.js";
import { iterationsFor } from "./size.js";

/** A job has one branch, which the worker names and checks out. */
export const NOT_FOR_JOBS: readonly string[] = optionsWhere((row) => row.inJobs);
export const SECOND_MODELS = ["fallback", "escalate", "deepModel", "fastModel", "outsideModel"] as const;

interface Terms {
  defaults: Given;
  caps: Caps;
  env: Environment;
  /** Whether others than the worker's user can add jobs. */
  isShared: boolean;
}

/** Throws a UsageError for a job that asks for more than the worker allows. */
export function admit(job: Job, terms: Terms): Given {
  const { defaults, caps } = terms;
  refuseUnfit(job.options);
  const beyond = loosenings(job.options, defaults).filter(
    (name) => name !== "baseUrl" && !isDeepStrictEqual(job.options[name], defaults[name]),
  );
  if (beyond[0]) throw refusal(beyond[0]);
  checkModels(job.options, terms);

  const usable = Object.entries(defaults).filter(([name]) => name !== "tasks" && !NOT_FOR_JOBS.includes(name));
  const given = overlay(Object.fromEntries(usable), job.options);
  given.maxIterations = iterationsFor(job, defaults.maxIterations);
  const asked = withDefaults(overlay({}, given));
  for (const name of CAPPED) {
    const cap = caps[name];
    // 0 is no limit.
    if (cap) given[name] = Math.min(asked[name] || cap, cap);
  }
  return overlay(given, { commit: true });
}

/** What no worker would take. */
export function refuseUnfit(options: Given): void {
  const misplaced = NOT_FOR_JOBS.find((name) => Object.hasOwn(options, name));
  if (misplaced)
    throw new UsageError(
      `A job cannot have --${flagName(misplaced as OptionName)}: it is one run, on a branch that its worker names. Leave that out.`,
    );
  if (!options.prompt && !options.tasks && !options.workflow) throw new UsageError("The job has no prompt.");
  const outside = (["tasks", "workflow"] as const).find((name) => !staysInside(options[name] ?? ""));
  if (outside)
    throw new UsageError(`A job's --${outside} must be in its repository. Commit it, and give its relative path.`);
}

export function namesModel({ provider, model }: Given): boolean {
  return provider !== undefined || model !== undefined;
}

function checkModels(asked: Given, { defaults, env, isShared }: Terms): void {
  const changed = (["provider", "model", ...SECOND_MODELS] as const).filter(
    (name) => asked[name] !== undefined && asked[name] !== defaults[name],
  );
  // Its "model" is a file on the worker's disk.
  const replayed = changed.find(
    (name) =>
      /^\s*replay\s*(?:\/|$)/i.test(asked[name] ?? "") || (name === "model" && providerIn(defaults) === "replay"),
  );
  if (isShared && replayed) throw new UsageError("A job from a shared queue cannot choose a replay file.");

  const [own, chosen] = [choose(defaults, env), choose(overlay(defaults, asked), env)];
  if (defaults.baseUrl) {
    const others = SECOND_MODELS.filter((name) => changed.includes(name)).map((name) =>
      providerIn({ model: asked[name] }),
    );
    const provider = own?.provider ?? providerIn(defaults) ?? chosen?.provider;
    if ([...(chosen ? [chosen.provider] : []), ...others].some((each) => each !== provider))
      throw new UsageError(`This worker sends every request to its own --base-url, so a job can use only ${provider}.`);
  }
  if (!asked.baseUrl) return;
  const usual = choose(overlay(defaults, { ...asked, baseUrl: undefined }), env);
  if (chosen && chosen.baseUrl === usual?.baseUrl) return;
  // The user's own job for a local server, on a worker that has no address to be led away from and no key to lose.
  if (!isShared && !own && !defaults.baseUrl && chosen && !hasLogin(chosen) && !hasAddress(chosen, env)) return;
  throw refusal("baseUrl");
}

function hasLogin({ apiKey, apiKeyCommand, headers, cloud }: ModelChoice): boolean {
  return Boolean(apiKey || apiKeyCommand || headers || cloud);
}

function hasAddress({ provider, model }: ModelChoice, env: Environment): boolean {
  return choose({ provider, model }, env)?.baseUrl !== choose({ provider, model }, {})?.baseUrl;
}

function choose({ tier, ...wanted }: Given, env: Environment): ModelChoice | undefined {
  return orUndefined(() => chooseModel(wanted, env));
}

function refusal(name: OptionName): UsageError {
  const setting = OPTIONS[name].flag === false ? name : `--${flagName(name)}`;
  return new UsageError(
    `The job's ${setting} reaches further than this worker's own. Start the worker with the same, or add the job without it.`,
  );
}
