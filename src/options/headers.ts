// The `headers` option. Its errors repeat no value, since that may be a secret.
import { checkHeader, type HeaderMap, headerLogins } from "../../providers/headers.js";
import { type Env, ProviderSetupError } from "../../providers/setup.js";
import { fillVariables } from "../fill-variables.js";
import { isRecord } from "../plain-value.js";
import { UsageError } from "../usage-error.js";

/** From a map, or from texts of the form "Name: value". Names are in lower case, so that layers merge by them. */
export function parseHeaders(value: unknown, label: string): HeaderMap {
  const split = (text: unknown): unknown[] =>
    isRecord(text) && Object.keys(text).length === 1
      ? Object.entries(text).flat()
      : (/^([^:]+):(.*)$/s.exec(String(text))?.slice(1) ?? []);
  const pairs = isRecord(value) ? Object.entries(value) : [value].flat().map(split);
  const headers = pairs.map(([name, text]) => {
    if (typeof name !== "string" || !["string", "number", "boolean"].includes(typeof text))
      throw new UsageError(`${label} takes each header as "Name: value", such as "X-Team: billing".`);
    try {
      return [name.trim().toLowerCase(), checkHeader(label, name.trim(), String(text))];
    } catch (error) {
      throw error instanceof ProviderSetupError ? new UsageError(error.message) : error;
    }
  });
  return Object.fromEntries(headers);
}

/** `whenUnset` gives the text for a variable that is not set. By default that is an error. */
export function fillHeaders(headers: HeaderMap = {}, env: Env, whenUnset: typeof refuseUnset = refuseUnset): HeaderMap {
  const filled = Object.entries(headers).map(([name, value]) => [
    name,
    fillVariables(value, env, (variable) => whenUnset(name, variable)),
  ]);
  return Object.fromEntries(filled);
}

function refuseUnset(header: string, variable: string): string {
  throw new UsageError(`The header ${header} needs the variable ${variable}. Set that.`);
}

/** The secrets that are written out in the settings, and not taken from a variable. */
export function writtenSecrets(headers: HeaderMap = {}): string[] {
  return headerLogins(headers).filter((login) => !login.includes("${"));
}
