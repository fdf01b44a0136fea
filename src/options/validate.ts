import { realpathSync, statSync } from "node:fs";
import { resolve } from "node:path";
import type { Provider } from "../../providers/contract.js";
import { GIVEN_KEY } from "../../providers/setup.js";
import type { Tool } from "../../tools/contract.js";
import type { Destination } from "../telemetry/contract.js";
import { formatCount } from "../units.js";
import { didYouMean, UsageError } from "../usage-error.js";
import { parseAllowedHosts } from "../workspace/network/hosts.js";
import type { Given, OptionName } from "./contract.js";
import type { ResumeOptions, RunOptions } from "./public.js";
import { OPTION_NAMES, OPTIONS } from "./table.js";
import { isRecord, parseValue } from "./values.js";

export const MAX_PROMPT_CHARS = 1_000_000;

export type ModelRole = "provider" | "fallback" | "escalate" | "deepModel" | "fastModel";

/** What a journal cannot hold, so a resume takes it again. */
export interface Resources extends Pick<ResumeOptions, "apiKey" | "signal" | "approve" | "mcpServers"> {
  root: string;
  env: Readonly<Record<string, string | undefined>>;
  tools: readonly Tool[];
  ownProviders: Partial<Record<ModelRole, Provider>>;
  /** The caller's own providers among the models of a race. */
  racers: readonly Provider[];
  /** A workflow that was given as an object. */
  definition?: object;
  /** Given to the member runs, so that they join their parent's trace. */
  spansTo?: Destination;
}

const MODEL_ROLES: readonly ModelRole[] = ["provider", "fallback", "escalate", "deepModel", "fastModel"];
export const BUILTIN_TOOLS = ["read_file", "write_file", "edit_file", "search", "run_command"];

/** What each of the library's own options must be. The type asks for every public option that has no row. */
const LIBRARY_OPTIONS: Record<
  Exclude<keyof RunOptions, OptionName>,
  [isValid: (value: unknown) => boolean, expected: string]
> = {
  apiKey: [(value) => typeof value === "string", "a string"],
  env: [isRecord, "an object of strings, like process.env"],
  tools: [Array.isArray, "an array of tools from defineTool()"],
  signal: [(value) => value instanceof AbortSignal, "an AbortSignal"],
  approve: [(value) => typeof value === "function", "a function"],
};

export function validateOptions(options: ResumeOptions): { given: Given; resources: Resources } {
  if (!isRecord(options)) throw new UsageError('Give an object of options, such as { prompt: "fix the tests" }.');
  const given: Record<string, unknown> = {};
  const ownProviders: Resources["ownProviders"] = {};
  const racers: Provider[] = [];
  const nameRacer = (racer: unknown): unknown => {
    if (!isRecord(racer)) return parseValue("text", racer, "race");
    racers.push(checkProvider("race", racer));
    return racer.id;
  };
  let definition: object | undefined;
  for (const [name, value] of Object.entries(options)) {
    const role = MODEL_ROLES.find((candidate) => candidate === name);
    if (value === undefined) continue;
    if (role && isRecord(value)) ownProviders[role] = checkProvider(role, value);
    else if (name === "race" && Array.isArray(value)) given.race = value.map(nameRacer);
    else if (name === "workflow" && isRecord(value)) definition = value;
    else if (Object.hasOwn(OPTIONS, name)) given[name] = parseValue(OPTIONS[name as OptionName].kind, value, name);
    else checkLibraryOption(name, value);
  }
  given.race &&= (given.race as string[]).flatMap((names) => names.split(",").map((name) => name.trim()));
  const { allowedHosts = [], prompt, mcpServers, cwd = "." }: Given = given;
  parseAllowedHosts(allowedHosts);
  if (prompt && prompt.length > MAX_PROMPT_CHARS) throw promptTooLong("The prompt");
  const { apiKey, signal, approve, env = process.env, tools = [] }: ResumeOptions = options;
  checkTools(tools);
  const root = findRoot(cwd);
  return {
    given,
    resources: {
      root,
      // Under a secret's name the key is known for one, whichever other variable holds it.
      env: { PATH: process.env.PATH, ...env, ...(apiKey && { [GIVEN_KEY]: apiKey }) },
      tools: [...tools],
      mcpServers,
      ownProviders,
      racers,
      definition,
      apiKey,
      signal,
      approve,
    },
  };
}

export function promptTooLong(what: string): UsageError {
  return new UsageError(
    `${what} is longer than ${formatCount(MAX_PROMPT_CHARS)} characters. Put the bulk in a file in the workspace, and name that file in the prompt.`,
  );
}

export function findRoot(cwd: string): string {
  const path = resolve(cwd);
  let isFolder: boolean;
  try {
    isFolder = statSync(path).isDirectory();
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    const why = code === "ENOENT" || code === "ENOTDIR" ? "does not exist" : `cannot be opened (${code})`;
    throw new UsageError(`The folder ${path} ${why}. Give the project's folder with --cwd.`);
  }
  if (!isFolder) throw new UsageError(`${path} is not a folder. Give the project's folder with --cwd.`);
  return realpathSync.native(path);
}

function checkLibraryOption(name: string, value: unknown): void {
  const rule = Object.hasOwn(LIBRARY_OPTIONS, name) ? LIBRARY_OPTIONS[name as keyof typeof LIBRARY_OPTIONS] : undefined;
  if (!rule) {
    throw new UsageError(
      `Unknown option "${name}".${didYouMean(name, [...OPTION_NAMES, ...Object.keys(LIBRARY_OPTIONS)])}`,
    );
  }
  if (!rule[0](value)) throw new UsageError(`${name} must be ${rule[1]}.`);
}

function checkProvider(role: string, value: Record<string, unknown>): Provider {
  if (typeof value.id === "string" && typeof value.generate === "function") return value as unknown as Provider;
  throw new UsageError(`${role} must be a name, or a Provider with an id and a generate() method.`);
}

function checkTools(tools: readonly Tool[]): void {
  const names = new Set(BUILTIN_TOOLS);
  for (const tool of tools) {
    if (
      typeof tool?.call !== "function" ||
      !isRecord(tool.parameters) ||
      !/^[A-Za-z_][\w-]{0,63}$/.test(tool.name ?? "")
    ) {
      throw new UsageError(
        "Each of tools must come from defineTool(), with a name of up to 64 letters, digits, _ and -.",
      );
    }
    if (names.has(tool.name)) throw new UsageError(`There are two tools named "${tool.name}". Rename yours.`);
    names.add(tool.name);
  }
}
