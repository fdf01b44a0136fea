import { parseUrl } from "../../providers/base-url.js";
import { UsageError } from "../usage-error.js";
import type { Environment } from "../workspace/contract.js";

const PUBLIC_API = "https://api.github.com";
/** With the SSH aliases that people keep for a second account, such as github.com-work. */
const PUBLIC_HOST = /^(?:(?:www\.|ssh\.)?github\.com|github(?:\.com)?-[\w-]+)$/;

export interface RepositoryName {
  owner: string;
  repo: string;
}

export function apiUrl(env: Environment): string {
  const url = parseUrl(env.GITHUB_API_URL?.trim() || PUBLIC_API);
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password || url.search || url.hash) {
    throw new UsageError("GITHUB_API_URL must be a plain address, such as https://github.example.com/api/v3.");
  }
  return url.origin + url.pathname.replace(/\/+$/, "");
}

/** The host that people browse and push to. */
export function webHost(env: Environment): string {
  return new URL(apiUrl(env)).hostname.replace(/^api\./, "");
}

/** From "owner/name". */
export function parseName(text: string): RepositoryName | undefined {
  const [, owner, repo] = /^(\w[\w-]*)\/([\w.-]+?)(?:\.git)?$/.exec(text) ?? [];
  return owner && repo && !/^\.+$/.test(repo) ? { owner, repo } : undefined;
}

/** The repository that a remote's or a page's address names, if it is on the GitHub that `env` points at. */
export function repositoryAt(address: string, env: Environment): RepositoryName | undefined {
  const url = parseUrl(address.includes("://") ? address : address.replace(/^([^/:]+):\/?/, "ssh://$1/"));
  const host = url?.hostname.toLowerCase() ?? "";
  if (!url || !(host === webHost(env) || PUBLIC_HOST.test(host))) return undefined;
  return parseName(url.pathname.split("/").filter(Boolean).slice(-2).join("/"));
}
