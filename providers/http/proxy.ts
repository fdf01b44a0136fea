import { BlockList, isIP } from "node:net";
import { parseUrl } from "../base-url.js";
import { type Env, firstSet, ProviderSetupError } from "../setup.js";

export interface ProxyChoice {
  url: URL;
  variable: string;
}

/** The proxy that the environment names for this address, if any. Lower-case variables win, as in curl. */
export function findProxy(target: URL, env: Env): ProxyChoice | undefined {
  const names = target.protocol === "https:" ? ["https_proxy", "HTTPS_PROXY"] : ["http_proxy", "HTTP_PROXY"];
  const found = firstSet(env, names);
  const exceptions =
    firstSet(env, ["no_proxy", "NO_PROXY"])
      ?.value.toLowerCase()
      .split(/[\s,]+/) ?? [];
  if (!found || exceptions.some((entry) => covers(entry, target))) return undefined;

  const url = parseUrl(found.value.includes("://") ? found.value : `http://${found.value}`);
  if (url && /^https?:$/.test(url.protocol)) return { url, variable: found.name };
  throw new ProviderSetupError(`${found.name} must be an http:// or https:// URL, such as http://proxy.example:3128.`);
}

/** For a proxy that opens no tunnel. Only an error of its own may pass. */
export function proxyRefusal(status: number): Error {
  const code = status < 500 ? "PROXY_REFUSED" : undefined;
  return Object.assign(new Error(`the proxy answered with HTTP ${status}`), { code });
}

function covers(entry: string, target: URL): boolean {
  const host = unbracket(target.hostname);
  if (entry === "*") return true;
  if (entry.includes("/")) return inSubnet(host, entry);
  const colon = isIP(entry) || entry.endsWith("]") ? -1 : entry.lastIndexOf(":");
  const port = target.port || (target.protocol === "https:" ? "443" : "80");
  if (colon >= 0 && entry.slice(colon + 1) !== port) return false;
  const name = unbracket(colon < 0 ? entry : entry.slice(0, colon)).replace(/^\*?\./, "");
  return host === name || (name !== "" && !isIP(host) && host.endsWith(`.${name}`));
}

function inSubnet(host: string, subnet: string): boolean {
  const [address = "", bits = ""] = subnet.split("/");
  const version = isIP(address);
  if (!version || version !== isIP(host) || !/^\d+$/.test(bits) || Number(bits) > (version === 4 ? 32 : 128))
    return false;
  const family = version === 4 ? "ipv4" : "ipv6";
  const list = new BlockList();
  list.addSubnet(address, Number(bits), family);
  return list.check(host, family);
}

export function unbracket(host: string): string {
  return host.replace(/^\[|\]$/g, "");
}
