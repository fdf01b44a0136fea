// GitHub takes some kinds of token only from the clients that it has listed, and agentloop never poses as one of them.
import { readWhole } from "../failures/service-error.js";
import type { ModelChoice } from "../setup.js";
import { AccountError, type OpenAccount } from "./contract.js";

const FIX =
  "Set COPILOT_GITHUB_TOKEN to a user token (gho_ or ghu_) from an OAuth app or a GitHub App of your own, for an " +
  "account that has Copilot, or use another --provider.";

const REFUSED_KINDS: [said: RegExp, kind: string][] = [
  [
    /personal access tokens are not supported/i,
    "personal access tokens, fine-grained (github_pat_) or classic (ghp_),",
  ],
  [/server-to-server tokens are not supported/i, "the tokens of Actions and of app installations (ghs_)"],
  [/copilot-integration-id/i, "this kind of token"],
];

/** By the token's prefix, for commands that contact nothing. A run still asks GitHub, whose rules may change. */
export function whyRefused({ provider, apiKey = "" }: Pick<ModelChoice, "provider" | "apiKey">): string | undefined {
  const [prefix] = (provider === "copilot" && /^(?:github_pat|gh[ps])_/.exec(apiKey)) || [];
  return prefix && `GitHub refuses a ${prefix} token from agentloop. ${FIX}`;
}

export const openAccount: OpenAccount = (_choice, _host, key) => ({
  ready: async (signal) => key?.ready(signal),
  renew: async (refused, signal) => (await key?.renew(refused, signal)) ?? false,
  fix: key?.fix,
  wrapFetch: (send) => async (url, init) => {
    const response = await send(url, init);
    if (response.status !== 400) return response;
    const text = await readWhole(response);
    const [, kind] = REFUSED_KINDS.find(([said]) => said.test(text)) ?? [];
    if (!kind) return new Response(text, response);
    throw new AccountError(
      `GitHub Copilot refused the token. It takes ${kind} only from clients that GitHub has listed, if at all, and agentloop is not one. ${FIX}`,
    );
  },
});
