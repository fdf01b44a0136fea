import type { ModelChoice } from "../setup.js";
import type { Account, AccountHost, OpenAccount } from "./contract.js";

/** The providers that take more than a key. */
const ACCOUNTS: Record<string, () => Promise<{ openAccount: OpenAccount }>> = {
  copilot: () => import("./copilot.js"),
  chatgpt: () => import("./chatgpt/account.js"),
  bedrock: () => import("../clouds/bedrock/account.js"),
  vertex: () => import("../clouds/vertex/account.js"),
  azure: () => import("../clouds/azure/account.js"),
};

export async function openAccount(choice: ModelChoice, host: AccountHost): Promise<Account> {
  const { provider, apiKey, apiKeyCommand } = choice;
  const fixed: Account = { ready: async () => apiKey, renew: async () => false };
  const key = apiKeyCommand ? (await import("./key-command.js")).keyFromCommand(apiKeyCommand, host) : fixed;
  const own = await ACCOUNTS[provider]?.();
  return own ? own.openAccount(choice, host, apiKey || apiKeyCommand ? key : undefined) : key;
}
