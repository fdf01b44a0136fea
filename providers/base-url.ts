import { ProviderSetupError } from "./setup.js";

const OLLAMA_PORT = "11434";

/** Checks a base URL and puts it in the form its SDK expects. Errors never repeat it, since it may hold a secret. */
export function cleanBaseUrl(provider: string, text: string, source: string): string {
  const url = provider === "ollama" ? parseOllamaHost(text) : parseUrl(text);
  if (!url || !/^https?:$/.test(url.protocol)) {
    throw new ProviderSetupError(`${source} must be an http:// or https:// URL, such as http://localhost:8080/v1.`);
  }
  if (url.username || url.password) {
    throw new ProviderSetupError(`${source} must not hold a user name or password. Put the key in its variable.`);
  }
  if (url.search || url.hash) {
    throw new ProviderSetupError(`${source} must not hold a query or a fragment. Remove the part from ? or # on.`);
  }
  const path = url.pathname.split("/").filter(Boolean).join("/");
  return url.origin + basePath(provider, path && `/${path}`);
}

export function parseUrl(text: string): URL | undefined {
  return URL.canParse(text) ? new URL(text) : undefined;
}

/** People paste whole endpoints, and versions that the SDK adds by itself. */
function basePath(provider: string, path: string): string {
  if (provider === "anthropic" || provider === "bedrock") return path.replace(/\/v1(\/messages)?$/, "");
  if (provider === "gemini") return path.replace(/\/v1beta$/, "");
  const base = path.replace(/\/(chat\/completions|responses)$/, "");
  return provider === "ollama" && !base.endsWith("/v1") ? `${base.replace(/\/api$/, "")}/v1` : base;
}

/** OLLAMA_HOST is also the server's own setting, so it may be a bare host, a bare port or "every interface". */
function parseOllamaHost(text: string): URL | undefined {
  const bare = !text.includes("://");
  const url = parseUrl(bare ? `http://${/^:\d/.test(text) ? "127.0.0.1" : ""}${text}` : text);
  if (!url) return undefined;
  if (bare && !/:\d+(\/|$)/.test(text)) url.port = OLLAMA_PORT;
  if (url.hostname === "0.0.0.0") url.hostname = "127.0.0.1";
  if (url.hostname === "[::]") url.hostname = "[::1]";
  return url;
}
