// How hosts are written, and which of them a rule covers.
import { BlockList, isIP, isIPv6 } from "node:net";
import { parseUrl } from "../../../providers/base-url.js";
import { unbracket } from "../../../providers/http/proxy.js";
import { abbreviate } from "../../units.js";
import { UsageError } from "../../usage-error.js";

export interface Destination {
  /** As in a URL: lower case, in ASCII, and an IPv6 address in brackets. Without a final dot. */
  host: string;
  port: number;
}

export interface HostRule {
  host: string;
  /** It covers the names below `host`, and not `host` itself. */
  isWildcard?: boolean;
  ports: readonly number[];
}

export const WEB_PORTS = [443, 80];
/** Nothing in the Linux sandbox may listen below this port. */
export const LOWEST_PORT = 1024;
const NAME = /^(?=.{1,253}$)[a-z\d_-]+(?:\.[a-z\d_-]+)*$/;
const ENTRY = /^(?:([a-z][a-z\d+.-]*):\/\/)?([^/?#]*@)?(\*?\.)?(\[[^\]]*\]|[^:/?#]*)(?::([^/?#]*))?([/?#].*)?$/i;
const FORMS = "Write it as example.com, example.com:8443, *.example.com or a URL.";

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet("127.0.0.0", 8);
LOOPBACK.addAddress("0.0.0.0");
LOOPBACK.addSubnet("::", 127, "ipv6");

export function isLoopback(host: string): boolean {
  const address = unbracket(host);
  if (!isIP(address)) return /(?:^|\.)localhost$/.test(host);
  return LOOPBACK.check(address, isIPv6(address) ? "ipv6" : "ipv4");
}

/** The one spelling of a name or an address. Undefined if it is neither. */
export function canonicalHost(text: string): string | undefined {
  const host = /[\s/\\@?#]/.test(text) ? undefined : parseUrl(`http://${text}`)?.hostname.replace(/\.$/, "");
  return host && (NAME.test(host) || isIP(unbracket(host))) ? host : undefined;
}

export function findRule(rules: readonly HostRule[], { host, port }: Destination): HostRule | undefined {
  const open = rules.filter(({ ports }) => ports.includes(port));
  return (
    open.find((rule) => !rule.isWildcard && rule.host === host) ??
    open.find((rule) => rule.isWildcard && host.endsWith(`.${rule.host}`))
  );
}

/** As `allowedHosts` would take it. */
export function describeDestination({ host, port }: Destination): string {
  return WEB_PORTS.includes(port) && !isLoopback(host) ? host : `${host}:${port}`;
}

export function parseAllowedHosts(lists: readonly string[]): HostRule[] {
  return lists
    .flatMap((list) => list.split(/[\s,]+/))
    .filter(Boolean)
    .map(parseEntry);
}

function parseEntry(entry: string): HostRule {
  const refuse = (why: string): never => {
    const shown = JSON.stringify(abbreviate(entry.replace(/^(.*?\/\/)?.*@/, "$1…@"), 80));
    throw new UsageError(`${shown} in allowedHosts (--allowed-host) ${why}`);
  };
  if (/^\*(?::\d+)?$/.test(entry)) refuse("would allow every host. For that, use --network on.");
  const [, scheme, login, wildcard, name = "", portText, path] = ENTRY.exec(isIPv6(entry) ? `[${entry}]` : entry) ?? [];
  // Settings are stored with the run and shown to the model.
  if (login) refuse("holds a login. Give only the host, and its port if it needs one.");
  const host = canonicalHost(name) ?? refuse(`is not a host. ${FORMS}`);
  const isAddress = isIP(unbracket(host)) !== 0;
  // A URL takes "8080" or "10.1" for an address.
  if (isAddress && host !== name && !name.startsWith("[")) refuse(`is not a host. ${FORMS}`);
  if (isAddress && !scheme && /^\/\d+$/.test(path ?? "")) refuse("is a range of addresses. List each address.");
  if (wildcard && (isAddress || !host.includes(".") || isLoopback(host)))
    refuse("covers too much. Name a domain, as in *.example.com.");
  const port = Number(portText);
  if (portText !== undefined && !(/^\d+$/.test(portText) && port >= 1 && port <= 65_535))
    refuse(`needs a port from 1 to 65535 after the colon. ${FORMS}`);
  if (!port && isLoopback(host)) refuse(`needs its port, as in ${host}:5432.`);
  if (!port && scheme && !/(?:^|\+)(?:http|ws)s?$/i.test(scheme)) refuse(`needs its port, as in ${host}:PORT.`);
  if (isLoopback(host) && port < LOWEST_PORT && process.platform === "linux")
    refuse(`cannot be opened in the sandbox. Move the service to a port from ${LOWEST_PORT} up, or use --network on.`);
  return { host, isWildcard: wildcard !== undefined, ports: port ? [port] : WEB_PORTS };
}
