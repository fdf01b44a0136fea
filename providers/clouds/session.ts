// Keeps what a chain gave, and gets more before it expires.
import type { Account, AccountHost } from "../accounts/contract.js";
import { sharedByRun } from "../accounts/shared.js";
import type { Login } from "./chain.js";
import { type ChainTerms, runChain } from "./run-chain.js";

const RENEW_BEFORE_MS = 300_000;

interface Kept {
  login?: Login;
  renewAt: number;
}

export interface Session extends Pick<Account, "renew"> {
  current(signal: AbortSignal): Promise<Login>;
}

const sessions = sharedByRun((): Kept => ({ renewAt: 0 }));

export function openSession(terms: ChainTerms, host: AccountHost): Session {
  const { state: kept, inTurn } = sessions(host.env, `${terms.cloud} ${terms.argument}`);
  let given: Login | undefined;

  async function refresh(signal: AbortSignal, refused?: Login): Promise<Login> {
    const { login } = kept;
    const isUsable = login !== undefined && login !== refused;
    if (isUsable && Date.now() < kept.renewAt) return login;
    try {
      kept.login = await runChain(terms, host, { signal, hasWorked: login !== undefined });
    } catch (error) {
      // Credentials that have some minutes left outlast a short outage.
      if (!isUsable || signal.aborted || (login.expiresAt ?? 0) <= Date.now()) throw error;
    }
    const { expiresAt = Infinity } = kept.login as Login;
    // A tool may hand out its cached token until the last minute, and must not be asked before every request.
    kept.renewAt = Math.max(expiresAt - RENEW_BEFORE_MS, (Date.now() + expiresAt) / 2);
    return kept.login as Login;
  }

  async function current(signal: AbortSignal, refused?: Login): Promise<Login> {
    given = await inTurn(() => refresh(signal, refused));
    for (const secret of [given.secret, given.sessionToken, given.accessKeyId]) if (secret) host.onSecret(secret);
    return given;
  }

  return {
    current: (signal) => current(signal),
    async renew(token, signal) {
      // Another request may have had the token renewed since this one was sent.
      const refused = token && token !== given?.secret ? undefined : given;
      const { secret, sessionToken } = await current(signal, refused);
      return secret !== refused?.secret || sessionToken !== refused.sessionToken;
    },
  };
}

/** For a gateway that holds the cloud's credentials itself. */
export const NO_LOGIN: Account = {
  ready: async () => undefined,
  renew: async () => false,
  fix: "Check the login among your headers.",
};
