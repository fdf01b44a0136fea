import { ProviderError, type ProviderErrorKind, type Usage } from "../contract.js";
import { headerLogins } from "../headers.js";
import type { ProxyChoice } from "../http/proxy.js";
import { isObject } from "../json.js";
import { serviceOf } from "../services.js";
import type { Env, ModelChoice } from "../setup.js";
import { type Classification, classify } from "./classify.js";
import { type ErrorDetails, readErrorDetails } from "./details.js";
import { OverflowError, readSizes } from "./overflow.js";
import type { Advice, ReadFailure } from "./own.js";
import { ServiceError } from "./service-error.js";

export interface ErrorContext {
  choice: ModelChoice;
  env: Env;
  proxy?: ProxyChoice;
  usage?: Usage;
  /** What to do about refused credentials, where they are more than a key in a variable. */
  keyFix?: string;
  readFailure?: ReadFailure;
  /** False when the SDK gave up before sending anything. */
  sent: boolean;
}

const MAX_QUOTE = 500;

const UNREACHABLE: Record<string, string> = {
  ECONNREFUSED: "the connection was refused",
  ENOTFOUND: "the host is unknown",
  EAI_AGAIN: "the host's name could not be looked up",
  EHOSTUNREACH: "there is no route to the host",
  ENETUNREACH: "the network is down",
  EPROTO: "it does not speak HTTPS",
  ERR_SSL_WRONG_VERSION_NUMBER: "it does not speak HTTPS",
};

/** Turns whatever was thrown into an error that names the provider, the cause and the fix, and holds no key. */
export function explain(cause: unknown, where: ErrorContext): ProviderError {
  return cause instanceof ServiceError ? explainServiceError(cause, where) : explainNetworkError(cause, where);
}

function explainServiceError(error: ServiceError, where: ErrorContext): ProviderError {
  const details = readErrorDetails(error);
  const { body, status, headers } = error;
  const notAnApi = status === 200 && !(isObject(body) && (body.error || body.code)) && body !== "";
  const usual: Classification = notAnApi ? { kind: "not_found", problem: "unreachable" } : classify(details);
  const own = where.readFailure?.(details, usual);
  const classification = own?.classification ?? usual;
  const [what, fix] =
    own?.advice ?? (notAnApi || headers?.location ? wrongAddress(where) : advice(classification, details, where));
  const said = quote(headers?.location ? `redirect to ${headers.location}` : details.message, where);
  const detail = [details.status && `HTTP ${details.status}`, said].filter(Boolean).join(": ");
  const message = `${labelOf(where)} ${what}${detail && ` (${detail})`}.${fix ? ` ${fix}` : ""}`;
  const options = { ...classification, usage: where.usage };
  if (options.kind === "context_overflow") return new OverflowError(message, options, readSizes(details.fullText));
  return new ProviderError(message, options);
}

function advice(
  { kind, problem, retryAfterMs = 0 }: Classification,
  { status, fullText, sentAt }: ErrorDetails,
  where: ErrorContext,
): Advice {
  const { provider, model, baseUrl } = where.choice;
  if (problem === "usage_limit") return [`has a usage limit that is used up until ${utcTime(sentAt + retryAfterMs)}`];
  if (problem === "malformed_call") return ["could not read the model's tool call"];
  if (problem === "tools_unsupported")
    return [`takes no tools with ${model}`, "Use --tool-protocol text or another --model."];
  if (status === 407)
    return ["is behind a proxy that wants a login", `Put it in ${where.proxy?.variable ?? "HTTPS_PROXY"}.`];
  const pull =
    provider === "ollama"
      ? `Run "ollama pull ${model}", or check --model.`
      : `Check --model and --base-url${provider === "openai-compatible" && !baseUrl?.includes("/v1") ? ", which usually ends in /v1" : ""}.`;
  const byKind: Record<ProviderErrorKind, Advice> = {
    auth: [status === 403 ? "denied access" : refusedLogin(where), where.keyFix ?? keyFix(where)],
    quota: [
      "has no credit or quota left for this account",
      "Add credit, wait for the reset, or use another --provider.",
    ],
    not_found: [`found no model "${model}" at ${baseUrl}`, pull],
    context_overflow: [`found the conversation too long for ${model}`, overflowFix(fullText)],
    bad_request: ["refused the request", requestFix(fullText)],
    rate_limit: ["is limiting the rate of requests"],
    overloaded: ["is overloaded"],
    server: ["had an error of its own"],
    network: ["lost the connection"],
    timeout: ["timed out"],
  };
  return byKind[kind];
}

function refusedLogin({ choice: { apiKey, apiKeyCommand, cloud }, keyFix }: ErrorContext): string {
  if (cloud && keyFix && !apiKeyCommand) return "rejected the credentials";
  return apiKey ? "rejected the API key" : "wants an API key";
}

function utcTime(at: number): string {
  const time = new Date(at).toJSON();
  return time ? `${time.slice(0, 16).replace("T", " ")} UTC` : "further notice";
}

function overflowFix(fullText: string): string {
  return readSizes(fullText).window ? "" : "If this repeats, set --context-window lower.";
}

function requestFix(fullText: string): string {
  if (/reasoning.effort|support thinking|thinking.(type|level|budget)/i.test(fullText))
    return "Try another --reasoning, or none.";
  const isTooMany = /\btools\b.{0,60}(too long|maximum|at most)|too many states/i.test(fullText);
  return isTooMany || /input_schema|schema for function|function.declarations|undefined schema/i.test(fullText)
    ? "It takes fewer or simpler tools: leave some out with --disallowed-tools."
    : "";
}

function wrongAddress(where: ErrorContext): Advice {
  return [`did not answer as a model API at ${where.choice.baseUrl}`, `Check ${urlSettings(where)}.`];
}

function keyFix({ choice, env }: ErrorContext): string {
  const { provider, apiKey } = choice;
  const variables = serviceOf(choice)?.keyVariables ?? [];
  if (!apiKey) return `Set ${variables[0]}.`;
  const source =
    variables.find((name) => env[name]?.trim() === apiKey) ?? `the apiKey option, or set ${variables[0]} instead`;
  const needs = " It must be a user token (gho_ or ghu_) of an account that has Copilot.";
  return `Check ${source}.${provider === "copilot" ? needs : ""}`;
}

function explainNetworkError(cause: unknown, where: ErrorContext): ProviderError {
  const { choice, proxy, usage, sent } = where;
  const { code = "", message = String(cause) } = cause instanceof Error ? (cause as NodeJS.ErrnoException) : {};
  const said = cause instanceof SyntaxError ? "an event was cut short or is not JSON" : quote(message || code, where);
  if (!sent)
    return new ProviderError(`${labelOf(where)} could not be asked (${said}). Check --model.`, { kind: "bad_request" });

  const route = `${choice.baseUrl}${proxy ? ` through the proxy ${proxy.url.host}` : ""}`;
  const untrusted = /CERT|UNABLE_TO_VERIFY/.test(code);
  const reason = untrusted || code === "PROXY_REFUSED" ? said : UNREACHABLE[code];
  if (!reason)
    return new ProviderError(`${labelOf(where)} broke off at ${route}: ${said}.`, { kind: "network", usage });

  let fix = `Check ${urlSettings(where)}, and that the server is running.`;
  if (choice.provider === "ollama") fix = `Start it with "ollama serve", or check ${urlSettings(where)}.`;
  if (proxy) fix = `Check ${proxy.variable}, or add the host to NO_PROXY.`;
  if (untrusted) fix = "If you trust its certificate, name the issuer's file in NODE_EXTRA_CA_CERTS.";
  return new ProviderError(`${labelOf(where)} cannot be reached at ${route}: ${reason}. ${fix}`, {
    kind: "network",
    problem: "unreachable",
  });
}

function labelOf({ choice }: ErrorContext): string {
  return serviceOf(choice)?.label ?? choice.provider;
}

function urlSettings({ choice }: ErrorContext): string {
  return ["--base-url", serviceOf(choice)?.urlVariable].filter(Boolean).join(" or ");
}

/** Servers echo keys. Their words also must not steer a terminal. */
function quote(text: string, { choice: { apiKey = "", headers = {} } }: ErrorContext): string {
  const hidden = [apiKey, ...headerLogins(headers)].reduce(
    (rest, key) => (key.length > 3 ? rest.replaceAll(key, "[key]") : rest),
    text,
  );
  const line = hidden
    .slice(0, MAX_QUOTE)
    .toWellFormed()
    .replace(/[\s\p{Cc}]+/gu, " ")
    .trim()
    .replace(/\.$/, "");
  return hidden.length > MAX_QUOTE ? `${line}…` : line;
}
