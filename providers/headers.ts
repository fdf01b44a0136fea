// The user's own request headers, from the settings and from each vendor's variables.
import type { Fetch } from "./http/fetch.js";
import type { Service } from "./services.js";
import { type Env, firstSet, ProviderSetupError } from "./setup.js";

export type HeaderMap = Record<string, string>;

/** Stands in for the key that an SDK insists on, and is never sent. */
export const NO_KEY = "agentloop-no-key";

/** In a header's value, it stands for the key. */
const KEY = "<key>";

const NAME = /^[!#$%&'*+.^`|~\w-]{1,256}$/;
/** The transport decides these. */
const RESERVED = /^(content-length|transfer-encoding|connection|upgrade|accept-encoding|content-encoding|expect)$/;

/** With names in lower case. The user's `given` headers win over the variables. */
export function chooseHeaders(service: Service, given: HeaderMap | undefined, env: Env): HeaderMap {
  const headers = new Map<string, string>();
  const add = (source: string, name: string, value: string): void => {
    headers.set(name.toLowerCase(), checkHeader(source, name, value));
  };
  for (const [name, variable] of Object.entries(service.headerVariables ?? {})) {
    const found = firstSet(env, [variable]);
    if (found) add(variable, name, found.value);
  }
  const list = firstSet(env, service.headersVariable ? [service.headersVariable] : []);
  if (list) for (const [name, value] of readHeaderLines(list.value, list.name)) add(list.name, name, value);
  for (const [name, value] of Object.entries(given ?? {})) add("headers", name, value);
  return Object.fromEntries(headers);
}

/** One "Name: value" to a line, as the vendors' SDKs read it. */
function readHeaderLines(text: string, source: string): [string, string][] {
  return text.split(/\r?\n/).flatMap((line, index): [string, string][] => {
    if (!line.trim()) return [];
    const colon = line.indexOf(":");
    if (colon > 0) return [[line.slice(0, colon).trim(), line.slice(colon + 1)]];
    throw new ProviderSetupError(
      `Line ${index + 1} of ${source} is not "Name: value". Put each header on one line, with no line break in its value.`,
    );
  });
}

/** An error never repeats a value, or a bad name, which may be part of one. */
export function checkHeader(source: string, name: string, value: string): string {
  if (!NAME.test(name))
    throw new ProviderSetupError(`${source} has a header whose name is not valid. Use letters, digits and dashes.`);
  if (RESERVED.test(name.toLowerCase()))
    throw new ProviderSetupError(`${source} cannot set ${name}, which belongs to the connection. Remove it.`);
  if (/[^\t -~]/.test(value.trim())) {
    throw new ProviderSetupError(
      `The header ${name} in ${source} holds a line break or another character that cannot be sent. Put it on one line, in ASCII.`,
    );
  }
  return value.trim();
}

/** Whether a gateway could take this header in place of a key. */
export function isLoginHeader([name, value]: [string, string]): boolean {
  return /auth|key|token|secret|cookie|jwt|password|credential|signature/i.test(name) && !value.includes(KEY);
}

/** A header's value without its scheme, such as "Bearer". */
function loginIn(value: string): string {
  return value.trim().replace(/^[a-z]+ +(?=\S+$)/i, "");
}

export function headerLogins(headers: HeaderMap = {}): string[] {
  return Object.entries(headers).flatMap(([name, value]) =>
    value && isLoginHeader([name, value]) ? loginIn(value) : [],
  );
}

/** An empty value takes a header away. */
export function withHeaders(send: Fetch, own: HeaderMap = {}, key = ""): Fetch {
  return (url, init) => {
    const headers = new Headers(init?.headers);
    for (const [name, value] of [...headers]) if (value.endsWith(NO_KEY)) headers.delete(name);
    for (const [name, value] of Object.entries(own)) {
      if (value)
        headers.set(
          name,
          value.replaceAll(KEY, () => key),
        );
      else headers.delete(name);
    }
    return send(url, { ...init, headers });
  };
}
