import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

export const loginPath = (home) => join(home, ".config/agentloop/logins/chatgpt.json");

/** As `agentloop login chatgpt` would have stored it. */
export function storeLogin(home, issuer, tokens) {
  const times = { issuedAt: Date.now(), expiresAt: Date.now() + 24 * 3_600_000 };
  const login = { format: 1, issuer, hostId: "urn:uuid:1", clientId: "oaiapp_1", tokens: { ...times, ...tokens } };
  mkdirSync(dirname(loginPath(home)), { recursive: true });
  writeFileSync(loginPath(home), JSON.stringify(login));
}
