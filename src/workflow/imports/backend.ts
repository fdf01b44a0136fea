// Other tools drive a vendor's command-line agent. Here that becomes a provider and a model.
import { basename } from "node:path";
import { SERVICES } from "../../../providers/services.js";
import { abbreviate } from "../../units.js";
import type { Section } from "./section.js";

export const PROVIDERS = new Map(
  Object.entries({ claude: "anthropic", gemini: "gemini", codex: "openai", copilot: "copilot" }),
);
/** Claude Code's names for its models. */
export const ALIASES = new Map(Object.entries({ opus: "deep", haiku: "fast", sonnet: undefined }));
/** These only make such a program run unattended and print its answer. */
const PLUMBING =
  /^(?:-|-p|--print|--verbose|--json|exec|--yolo|--full-auto|--dangerously-[\w-]+|--no-session-persistence|--ephemeral|--(?:output|input)-format=.*)$/s;

export interface AgentBackend {
  provider?: string;
  model?: string;
  /** A model that is named only by its size. */
  alias?: string;
  /** The program is none that a provider stands for, so its models mean nothing here. */
  isForeign?: boolean;
}

/** `key` holds the program's name. */
export function readProgram(
  section: Section,
  key: string,
  program = section.get(key, "text"),
): AgentBackend | undefined {
  if (program === undefined || program === "auto") return undefined;
  const provider = PROVIDERS.get(basename(program).toLowerCase());
  if (provider) return { provider };
  section.warn(key, `is "${abbreviate(program, 60)}", which is not run. The run's provider and model stand in for it.`);
  return { isForeign: true };
}

/** `key` holds the program's arguments. */
export function readArguments(section: Section, key: string, backend: AgentBackend = {}): AgentBackend {
  const words = section.words(key);
  const ignored: string[] = [];
  let model: string | undefined;
  for (let index = 0; index < words.length; index++) {
    const joins = /^(?:-m|--model|--(?:output|input)-format)$/.test(words[index] ?? "");
    const word = joins ? `${words[index]}=${words[++index] ?? ""}` : (words[index] ?? "");
    const named = backend.isForeign ? undefined : /^(?:-m|--model)=(\S+)$/.exec(word)?.[1];
    if (named) model = named;
    else if (!PLUMBING.test(word)) ignored.push(word);
  }
  if (ignored.length > 0) section.warn(key, `has "${abbreviate(ignored.join(" "), 300)}", which is not honoured.`);
  if (model === undefined) return backend;
  const { provider } = backend;
  if (!ALIASES.has(model)) return { provider, model };
  const alias = ALIASES.get(model);
  const standIn = alias ? `the one that --${alias}-model names, or else the run's` : "the provider's default";
  section.warn(key, `has the model "${model}", which is no model's id. It becomes ${standIn}.`);
  return { provider, alias };
}

/** What a step must say to run on `own`, in a run whose defaults are `run`. */
export function stepModel(own: AgentBackend, run: AgentBackend): string | undefined {
  const isRuns = own.provider === undefined || own.provider === run.provider;
  if (own.isForeign || (isRuns && (own.alias || own.model === run.model))) return own.alias;
  const provider = own.provider ?? run.provider;
  const model = own.model ?? SERVICES[provider ?? ""]?.defaultModel;
  return model && provider ? `${provider}/${model}` : model;
}
