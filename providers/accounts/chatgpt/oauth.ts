// Requests to OpenAI's sign-in service.
import { readWhole } from "../../failures/service-error.js";
import { findProxy } from "../../http/proxy.js";
import { openTransport } from "../../http/transport.js";
import { isObject, type JsonObject, parseJson } from "../../json.js";
import type { Env } from "../../setup.js";
import { AccountError } from "../contract.js";
import { apiOf } from "./addresses.js";
import { areTokens, type Tokens } from "./store.js";

const TIMEOUT_MS = 30_000;
const USUAL_LIFE_S = 3600;

export interface Issuer {
  issuer: string;
  env: Env;
}

export interface Answer {
  status: number;
  body: JsonObject;
}

interface Call {
  form?: Record<string, string>;
  token?: string;
}

/** It takes no signal: an answer that is given up may hold the only copy of a token. */
export async function call(address: string, env: Env, { form, token }: Call = {}): Promise<Answer> {
  const url = new URL(address);
  const proxy = findProxy(url, env);
  const transport = await openTransport(url, proxy?.url);
  const headers = {
    accept: "application/json",
    "user-agent": "agentloop",
    ...(form && { "content-type": "application/x-www-form-urlencoded" }),
    ...(token && { authorization: `Bearer ${token}` }),
  };
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  try {
    const request = form ? { method: "POST", body: String(new URLSearchParams(form)) } : {};
    const response = await transport.fetch(url, { ...request, headers, signal });
    const body = parseJson(await readWhole(response));
    return { status: response.status, body: isObject(body) ? body : {} };
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const why = signal.aborted ? `no answer in ${TIMEOUT_MS / 1000} seconds` : message || code;
    const fix = proxy ? `Check ${proxy.variable}, or add the host to NO_PROXY.` : "Check the network, and try again.";
    throw new AccountError(`${url.host} cannot be reached for the ChatGPT login (${why}). ${fix}`, true);
  } finally {
    await transport.close();
  }
}

/** An address from the issuer's description of itself. It must be the issuer's own. */
export async function discover({ issuer, env }: Issuer, name: "jwks_uri" | "revocation_endpoint"): Promise<string> {
  const answer = await call(`${issuer}/.well-known/openid-configuration`, env);
  const address = answer.body[name];
  if (typeof address === "string" && address.startsWith(`${issuer}/`)) return address;
  throw new AccountError(`OpenAI's sign-in service named no ${name} (${describe(answer)}). Try again later.`, true);
}

export function askForTokens({ issuer, env }: Issuer, grant: Record<string, string>): Promise<Answer> {
  return call(`${issuer}/api/accounts/oauth/token`, env, { form: { ...grant, resource: apiOf(issuer) } });
}

/** `refresh` stays in use if the answer has no other. */
export function tokensIn({ status, body }: Answer, refresh?: string): Tokens | undefined {
  const issuedAt = Date.now();
  const earliest = body.earliest_refresh_at;
  const tokens = {
    access: body.access_token,
    refresh: body.refresh_token ?? refresh,
    issuedAt,
    expiresAt: issuedAt + (Number(body.expires_in) || USUAL_LIFE_S) * 1000,
    refreshFrom: (typeof earliest === "number" ? earliest * 1000 : Date.parse(String(earliest))) || undefined,
  };
  return status === 200 && areTokens(tokens) ? tokens : undefined;
}

/** Only a plain code is ever shown, since the service's own words could repeat a token. */
export function errorCodeIn({ error }: JsonObject): string | undefined {
  const code = isObject(error) ? error.code : error;
  return typeof code === "string" && /^[a-z_]{1,60}$/.test(code) ? code : undefined;
}

export function describe({ status, body }: Answer): string {
  return [`HTTP ${status}`, errorCodeIn(body)].filter(Boolean).join(", ");
}
