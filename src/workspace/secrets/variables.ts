import { headerLogins } from "../../../providers/headers.js";

export type EnvVariable = [name: string, value: string];

const SECRET_WORD =
  /(?:^|_)(?:KEYS?|PASS|PAT|AUTH|AUTHORIZATION|BEARER|CREDS|COOKIE|DSN|JWT|SALT|WEBHOOK)(?:_|$)|_PWD$|(?:TOKEN|SECRETS?|PASSWORD|PASSWD|PASSPHRASE|CREDENTIALS?|(?:API|ACCESS|PRIVATE|SECRET)KEY)(?:_|$)|^(?:OP|BW)_SESSION|_HEADERS$|^IDENTITY_HEADER$/;
/** Names that speak about a secret without holding it. */
const ABOUT_A_SECRET =
  /_(?:FILE|PATH|DIR|HOST|PORT|DOMAIN|NAME|USER|USERNAME|TYPE|MODE|METHOD|PROVIDERS?|PREFIX|ENABLED|ALGORITHM|TTL|TIMEOUT|LIMIT|LENGTH|ISSUER|AUDIENCE|ENV)$|^GIT_CONFIG_KEY_|(?:^|_)(?:PUBLIC|PUBLISHABLE)_KEY$/;
const PROXY = /^(?:.*_)?(?:HTTPS?|ALL|FTP)_PROXY$|^NPM_CONFIG_PROXY$/;
const MIRROR = /REGISTRY|INDEX|MIRROR|FIND_LINKS|^GOPROXY$/;
const URL_LOGIN = /(?<=:\/\/)([^\s/:@]{0,256})(?::([^\s/]{0,512}))?@/g;
const INLINE_SECRET =
  /(?:password|passwd|pwd|secret|token|(?:api|account|access)[_-]?key|[?&]sig)=([^\s;&"']{1,4096})/gi;

const wordsOf = (name: string): string =>
  name
    .replace(/([a-z])([A-Z])/g, "$1_$2")
    .replace(/[^A-Za-z0-9]/g, "_")
    .toUpperCase();

export function isSecretName(name: string): boolean {
  const words = wordsOf(name);
  return SECRET_WORD.test(words) && !ABOUT_A_SECRET.test(words);
}

/** Whether masking this value would leave ordinary output alone: not short, a plain word or a small number. */
export function isDistinctive(value: string): boolean {
  return value.length >= 8 && !/^(?:[A-Za-z][a-z]{0,11}|[A-Z]{1,12}|\d{1,10}|\$\{?[A-Z_]+\}?)$/.test(value);
}

function isLocation(name: string, value: string): boolean {
  if (/^https?:\/\//.test(value)) return !/WEBHOOK|DSN|SECRET/.test(wordsOf(name));
  const looksRandom = /^[A-Za-z0-9+/=]{32,}$/.test(value) && /[A-Z]/.test(value) && /\d/.test(value);
  return /^(?:~|\.{0,2})\//.test(value) && !looksRandom;
}

/** Passwords in URLs and connection strings. A long user name with no password is a token. */
function loginsIn(value: string): string[] {
  const inUrls = [...value.matchAll(URL_LOGIN)].map(([, user = "", password]) => password || (user[19] ? user : ""));
  const inline = [...value.matchAll(INLINE_SECRET)].map(([, secret = ""]) => secret);
  return [...inUrls, ...inline].filter(Boolean);
}

export function withoutUrlLogins(text: string): string {
  return text.replace(URL_LOGIN, (login, user: string, password?: string) =>
    (password || user[19]) && !login.includes("${") ? "" : login,
  );
}

function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** The parts of a variable's value that must be masked. */
export function secretsOf(name: string, rawValue: string): string[] {
  const value = rawValue.trim();
  const logins = loginsIn(value).flatMap((login) => [login, percentDecoded(login)]);
  const whole = isSecretName(name) && !isLocation(name, value) ? [value, value.replace(/^(?:Bearer|Basic) /, "")] : [];
  const lines = /_HEADERS$/.test(name) ? value.split("\n").map((line) => line.split(/:(.*)/s, 2)) : [];
  return [...whole, ...logins, ...headerLogins(Object.fromEntries(lines))].filter(isDistinctive);
}

function valueForCommands([name, value]: EnvVariable, mask: (text: string) => string): string | undefined {
  const words = wordsOf(name);
  // Nothing could be fetched without the proxy's login, and PATH must survive whatever it happens to contain.
  if (PROXY.test(words) || name === "PATH" || name === "HOME") return value;
  if (isSecretName(name) && !/^(?:true|false|[01])$/i.test(value)) return undefined;
  const kept = MIRROR.test(words) ? withoutUrlLogins(value) : value;
  if (loginsIn(kept).length === 0 && mask(kept) === kept && !/^authorization:/i.test(kept)) return kept;
  // Git refuses to run when one of its numbered settings is missing.
  if (name.startsWith("GIT_CONFIG_KEY_")) return "agentloop.withheld";
  return name.startsWith("GIT_CONFIG_VALUE_") ? "" : undefined;
}

export function withoutSecrets(
  variables: readonly EnvVariable[],
  passed: readonly string[],
  mask: (text: string) => string,
): Record<string, string> {
  const kept: Record<string, string> = {};
  for (const variable of variables) {
    const value = passed.includes(variable[0]) ? variable[1] : valueForCommands(variable, mask);
    if (value !== undefined) kept[variable[0]] = value;
  }
  return kept;
}
