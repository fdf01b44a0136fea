import { validateHeaderName, validateHeaderValue } from "node:http";
import { parseUrl } from "../../providers/base-url.js";
import { fillVariables } from "../fill-variables.js";
import type { Resources } from "../options/validate.js";
import { isRecord, parsePlainValue, refuseValue } from "../plain-value.js";
import { didYouMean, UsageError } from "../usage-error.js";
import type { Endpoint, ServerPlan, StdioServer } from "./contract.js";

const FIELDS = ["type", "command", "args", "env", "cwd", "url", "headers", "timeout", "disabled"];
const USUAL_TIMEOUT_MS = 120_000;
/** Longer would leave no room for the tool's own name. */
const MAX_NAME_CHARS = 40;

/** The entry is sound, but a variable that it names is not set here. */
export class UnsetVariable extends Error {}

/** Checks one server's entry and fills in its variables. Undefined when it is switched off. */
export function readEntry(name: string, entry: unknown, source: string, env: Resources["env"]): ServerPlan | undefined {
  const place = `${source}: the MCP server ${JSON.stringify(name.slice(0, 60))}`;
  if (!name || name.length > MAX_NAME_CHARS)
    throw new UsageError(`${place} needs a name of 1 to ${MAX_NAME_CHARS} characters.`);
  if (!isRecord(entry)) throw new UsageError(`${place} must be an object with a "command" or a "url".`);
  // Other programs keep fields of their own here, so only a slip of ours is refused.
  for (const key of Object.keys(entry)) {
    const hint = FIELDS.includes(key) ? "" : didYouMean(key, FIELDS);
    if (hint) throw new UsageError(`${place} has an unknown field "${key}".${hint}`);
  }
  if (parsePlainValue("switch", entry.disabled ?? false, `${place}: disabled`)) return undefined;
  if (!entry.command === !entry.url) throw new UsageError(`${place} needs either a "command" or a "url".`);

  const timeoutMs = parsePlainValue("duration", entry.timeout ?? USUAL_TIMEOUT_MS, `${place}: timeout`) as number;
  if (typeof entry.timeout === "number" && timeoutMs < 1000)
    throw new UsageError(`${place}: a timeout of ${timeoutMs} is in milliseconds. For seconds, write "${timeoutMs}s".`);
  const fields = new Fields(entry, place, env);
  return { name, timeoutMs, ...(entry.command ? readProgram(fields) : readEndpoint(fields)) };
}

function readProgram(fields: Fields): StdioServer {
  const { entry, place } = fields;
  if ((entry.type ?? "stdio") !== "stdio") refuseValue(entry.type, `${place}: type`, '"stdio" beside a command');
  const args = entry.args ?? [];
  if (!Array.isArray(args)) return refuseValue(args, `${place}: args`, 'a list, such as ["-y", "some-server"]');
  return {
    type: "stdio",
    command: fields.text("command"),
    args: args.map((arg) => fields.text("args", arg)),
    env: fields.map("env"),
    cwd: fields.text("cwd", entry.cwd ?? "."),
  };
}

function readEndpoint(fields: Fields): Endpoint {
  const { entry, place } = fields;
  const given = String(entry.type ?? "http").replace(/^streamable.?http$/i, "http");
  const type = parsePlainValue(["http", "sse"], given, `${place}: type`) as Endpoint["type"];
  const [url, headers] = [fields.text("url"), fields.map("headers")];
  // These errors quote no value, since it may be a secret.
  const parsed = parseUrl(url);
  if (!parsed || !/^https?:$/.test(parsed.protocol))
    throw new UsageError(`${place}: url must begin with http:// or https://.`);
  if (parsed.username || parsed.password) throw new UsageError(`${place}: url holds a login. Put it in "headers".`);
  for (const [header, value] of Object.entries(headers)) {
    try {
      validateHeaderName(header);
      validateHeaderValue(header, value);
    } catch {
      throw new UsageError(
        `${place}: the header ${JSON.stringify(header)} holds a line break or another character that HTTP forbids. Remove it.`,
      );
    }
  }
  return { type, url, headers };
}

class Fields {
  readonly entry: Record<string, unknown>;
  readonly place: string;
  readonly #env: Resources["env"];

  constructor(entry: Record<string, unknown>, place: string, env: Resources["env"]) {
    this.entry = entry;
    this.place = place;
    this.#env = env;
  }

  text(field: string, value = this.entry[field]): string {
    if (!["string", "number", "boolean"].includes(typeof value)) refuseValue(value, `${this.place}: ${field}`, "text");
    return fillVariables(String(value), this.#env, (name) => {
      throw new UnsetVariable(`It needs the variable ${name}. Set that.`);
    });
  }

  map(field: string): Record<string, string> {
    const pairs = this.entry[field] ?? {};
    if (!isRecord(pairs)) throw new UsageError(`${this.place}: ${field} must map names to values.`);
    return Object.fromEntries(Object.entries(pairs).map(([key, value]) => [key, this.text(`${field}.${key}`, value)]));
  }
}
