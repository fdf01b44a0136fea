import { type GitHub, ifHidden } from "./client.js";

export interface Author {
  /** A bot's ends with "[bot]". Empty for an account that was deleted. */
  login: string;
  association?: string;
}

export type Trust = (author: Author) => Promise<boolean>;

/** Trusts those who can write to the repository, and the bots and people in `named`. */
export function createTrust({ api, name }: GitHub, named: readonly string[] = []): Trust {
  const names = new Set(named.map((login) => login.trim().replace(/^@/, "").toLowerCase()));
  const known = new Map<string, boolean>();

  // The association alone will not do: an organization's members and collaborators may have read access only.
  async function canWrite({ login, association }: Author): Promise<boolean> {
    const route = "GET /repos/{owner}/{repo}/collaborators/{username}/permission";
    const reply = await api.request(route, { ...name, username: login }).catch(ifHidden);
    if (reply) return ["admin", "maintain", "write"].includes(reply.data.permission);
    if (association !== "COLLABORATOR") return association === "OWNER";
    return (await api.request("GET /repos/{owner}/{repo}", { ...name })).data.owner?.type === "User";
  }

  return async (author) => {
    const login = author.login.toLowerCase();
    if (login && (names.has(login) || names.has(login.replace(/\[bot\]$/, "")))) return true;
    if (!login || isBot(author)) return false;
    const trusted = known.get(login) ?? (await canWrite(author));
    known.set(login, trusted);
    return trusted;
  };
}

export function isBot({ login }: Author): boolean {
  return login.endsWith("[bot]");
}

export function describeUntrusted(what: string, { login }: Author): string {
  if (!login) return `${what} is left out: its author's account is gone.`;
  const why = isBot({ login }) ? "is a bot that you have not named" : "has no write access";
  return `${what} is left out: ${login} ${why}. To act on it, add --trust-author '${login}'.`;
}

/** Another person's words, set apart from ours, and without what GitHub's page would have hidden from a reader. */
export function quote(text: string, isMarkdown = true): string {
  const visible = text
    .replace(/\r\n?/g, "\n")
    .replace(/(^```[\s\S]*?^```|`[^`\n]+`)|<!--[\s\S]*?(?:-->|$(?![\s\S]))/gm, isMarkdown ? "$1" : "$&")
    .replace(/[\u{E0000}-\u{E007F}\u200B\u202A-\u202E\u2066-\u2069\uFEFF]/gu, "");
  return visible.trim().replace(/^/gm, "> ");
}
