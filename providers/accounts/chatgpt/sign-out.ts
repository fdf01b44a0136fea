import { setTimeout as sleep } from "node:timers/promises";
import type { Env } from "../../setup.js";
import type { AccountHost } from "../contract.js";
import { call, discover } from "./oauth.js";
import { changeLogin, type Login, loginFile, readLogin } from "./store.js";

const DELAYS_MS = [0, 250, 750];

/** Undefined when nobody was logged in. The tokens leave the disk whether or not OpenAI confirms their end. */
export async function signOut(
  host: Pick<AccountHost, "env" | "withLock">,
  signal: AbortSignal,
): Promise<{ isRevoked: boolean } | undefined> {
  if (!(await readLogin(loginFile(host.env)))) return undefined;
  const ended = await changeLogin(host, signal, async (login, save) => {
    if (login) await save({ ...login, tokens: undefined, hasExpired: undefined });
    return login;
  });
  return ended?.tokens && { isRevoked: await revoke(ended, host.env) };
}

export async function revoke({ clientId = "", issuer, tokens }: Login, env: Env): Promise<boolean> {
  const form = { token: tokens?.refresh ?? "", token_type_hint: "refresh_token", client_id: clientId };
  for (const delay of DELAYS_MS) {
    await sleep(delay);
    const answer = await discover({ issuer, env }, "revocation_endpoint")
      .then((address) => call(address, env, { form }))
      .catch(() => undefined);
    if (answer && answer.status < 500) return answer.status === 200;
  }
  return false;
}
