// Keeps an access token fresh. A refresh token works once, and using it again ends the login for every process.
import type { Env } from "../../setup.js";
import { AccountError, type AccountHost } from "../contract.js";
import { apiOf } from "./addresses.js";
import { askForTokens, describe, errorCodeIn, tokensIn } from "./oauth.js";
import { LOG_IN } from "./plan.js";
import { changeLogin, type Login, loginFile, readLogin, type Save, type Tokens } from "./store.js";

const EARLY_MS = 5 * 60_000;
const REFRESH_LIFE_MS = 30 * 24 * 3_600_000;
const ENDED = /^(invalid_grant|invalid_refresh_token|token_expired|refresh_token_(expired|invalidated|reused))$/;
const EXPIRED = `The ChatGPT login has expired or was revoked. ${LOG_IN} again.`;

type Active = Login & { clientId: string; tokens: Tokens };

/** Why a run could not start, as far as the disk shows. Nothing is contacted. */
export async function whyNoLogin(env: Env, baseUrl?: string): Promise<string | undefined> {
  try {
    const { tokens } = active(await readLogin(loginFile(env)), baseUrl);
    return Date.now() - tokens.issuedAt > REFRESH_LIFE_MS ? EXPIRED : undefined;
  } catch (error) {
    if (error instanceof AccountError) return error.message;
    throw error;
  }
}

/** A token for `baseUrl`. The file is read each time, so that a logout or a new login counts at once. */
export async function accessToken(
  host: AccountHost,
  baseUrl: string,
  signal: AbortSignal,
  refused?: string,
): Promise<string> {
  const take = (login: Login | undefined): Active => {
    const found = active(login, baseUrl);
    for (const secret of [found.tokens.access, found.tokens.refresh]) host.onSecret(secret);
    return found;
  };
  const { tokens } = take(await readLogin(loginFile(host.env)));
  if (!isDue(tokens) && tokens.access !== refused) return tokens.access;
  try {
    return await changeLogin(host, signal, async (stored, save) => {
      const login = take(stored);
      // Another process may have refreshed it meanwhile.
      const isNew = login.tokens.access !== tokens.access && Date.now() < login.tokens.expiresAt;
      return (isNew ? login : take(await refresh(login, host.env, save))).tokens.access;
    });
  } catch (error) {
    const isStillGood = tokens.access !== refused && Date.now() < tokens.expiresAt;
    if (error instanceof AccountError && error.mayPass && isStillGood) return tokens.access;
    throw error;
  } finally {
    signal.throwIfAborted();
  }
}

function active(login: Login | undefined, baseUrl?: string): Active {
  if (!login?.tokens)
    throw new AccountError(login?.hasExpired ? EXPIRED : `You are not logged in to ChatGPT. ${LOG_IN}.`);
  const api = apiOf(login.issuer);
  if (baseUrl === undefined || baseUrl === api) return login as Active;
  throw new AccountError(
    `The ChatGPT login is for ${api}, and is sent nowhere else. Leave out --base-url, or use --provider openai with a key.`,
  );
}

function isDue({ expiresAt, refreshFrom = 0 }: Tokens): boolean {
  return Date.now() >= Math.min(expiresAt, Math.max(expiresAt - EARLY_MS, refreshFrom));
}

async function refresh(login: Active, env: Env, save: Save): Promise<Login> {
  const { clientId, issuer, tokens: old } = login;
  const grant = { grant_type: "refresh_token", client_id: clientId, refresh_token: old.refresh };
  const answer = await askForTokens({ issuer, env }, grant);
  const tokens = tokensIn(answer, old.refresh);
  const code = errorCodeIn(answer.body) ?? "";
  if (tokens || ENDED.test(code)) {
    const next: Login = { ...login, tokens, hasExpired: tokens ? undefined : true };
    await save(next);
    return next;
  }
  // Without a code, the answer is likely a proxy's or a hotel's.
  const mayPass = !code || answer.status >= 500 || answer.status === 429;
  const fix = mayPass ? "Try again later." : "Run `agentloop login chatgpt --new`.";
  throw new AccountError(`OpenAI did not renew the ChatGPT login (${describe(answer)}). ${fix}`, mayPass);
}
