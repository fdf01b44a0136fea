// The HTTP proxy that decides where commands may connect. It is handed its connections, and listens nowhere itself.
import dns, { type LookupAddress } from "node:dns";
import { Agent, type IncomingMessage } from "node:http";
import { Agent as TlsAgent } from "node:https";
import { BlockList, isIP, type LookupFunction, type Socket } from "node:net";
import { networkInterfaces } from "node:os";
import { type PrepareRequestFunctionOpts, type PrepareRequestFunctionResult, RequestError, Server } from "proxy-chain";
import { findProxy, unbracket } from "../../../providers/http/proxy.js";
import type { Environment } from "../contract.js";
import { orUndefined } from "../disk.js";
import { canonicalHost, type Destination, describeDestination, findRule, type HostRule, isLoopback } from "./hosts.js";

interface Terms {
  rules: readonly HostRule[];
  /** The user's, which may name a proxy of their own. */
  env: Environment;
  /** `asked` is the request's target as the command wrote it. */
  onRefusal(name: string, asked: string): void;
}

export function createProxy({ rules, env, onRefusal }: Terms): (socket: Socket) => void {
  // The process's own agents may have a proxy already.
  const agents = { httpAgent: new Agent(), httpsAgent: new TlsAgent() };

  async function prepare(asked: PrepareRequestFunctionOpts): Promise<PrepareRequestFunctionResult> {
    const { request, hostname, port, isHttp } = asked;
    const host = canonicalHost(hostname);
    if (!host || !port) throw answer(400, "This is not a host and a port.");
    const name = describeDestination({ host, port });
    const refusal = (why: string): RequestError => {
      onRefusal(name, request.url ?? "");
      return answer(403, `The sandbox refused ${name}: ${why}. The user can allow it with --allowed-host ${name}`);
    };
    // Before any look-up, since a name can carry data to whoever answers for it.
    const rule = findRule(rules, { host, port });
    if (!rule) throw refusal("this run reaches only package registries and the hosts that the user allowed");

    const scheme = isHttp || port === 80 ? "http" : "https";
    const upstream = isLoopback(host) ? undefined : findProxy(new URL(`${scheme}://${host}:${port}`), env);
    const addresses = upstream ? [] : await resolve(host);
    if (rule.isWildcard && addresses.some(isLocal))
      throw refusal("it leads to this machine or its link, which no wildcard opens");
    rewrite(request, { host, port }, isHttp);
    return { ...agents, ...(upstream ? { upstreamProxyUrl: upstream.url.href } : { dnsLookup: pinned(addresses) }) };
  }

  const { server } = new Server({ authRealm: "agentloop", prepareRequestFunction: prepare });
  return (socket) => void server.emit("connection", socket);
}

/** The library knows this error by its class's name, which the bundler changes. */
function answer(status: number, text: string): RequestError {
  return Object.assign(new RequestError(`${text}\n`, status), { name: "RequestError" });
}

/** What goes on names only the host that was judged, however the next server would have read the original. */
function rewrite(request: IncomingMessage, { host, port }: Destination, isHttp: boolean): void {
  if (!isHttp) {
    request.url = `${host}:${port}`;
    return;
  }
  const { pathname, search } = new URL(request.url ?? "");
  const authority = port === 80 ? host : `${host}:${port}`;
  request.url = `http://${authority}${pathname}${search}`;
  // Of several Host headers, the library keeps the first.
  request.rawHeaders.unshift("Host", authority);
}

function resolve(host: string): Promise<LookupAddress[]> {
  const address = unbracket(host);
  if (isIP(address)) return Promise.resolve([{ address, family: isIP(address) }]);
  return dns.promises.lookup(host, { all: true }).catch(({ code }: NodeJS.ErrnoException) => {
    throw answer(502, `${host} is allowed, but its address was not found (${code}).`);
  });
}

/** A second look-up could give another answer than the one that was judged. */
function pinned(addresses: LookupAddress[]): typeof dns.lookup {
  const [first] = addresses;
  const lookup: LookupFunction = (_name, { all }, done) =>
    process.nextTick(() => (all ? done(null, addresses) : done(null, first?.address ?? "", first?.family)));
  return lookup as typeof dns.lookup;
}

/** This machine under any of its addresses, or its link, where clouds hand out their logins. */
function isLocal({ address, family }: LookupAddress): boolean {
  const local = new BlockList();
  local.addSubnet("0.0.0.0", 8);
  local.addSubnet("169.254.0.0", 16);
  local.addSubnet("fe80::", 10, "ipv6");
  // AWS and Alibaba keep that service outside the link's range.
  local.addSubnet("fd00:ec2::", 32, "ipv6");
  local.addAddress("100.100.100.200");
  for (const own of Object.values(orUndefined(networkInterfaces) ?? {}).flat())
    if (own) local.addAddress(own.address, own.family === "IPv6" ? "ipv6" : "ipv4");
  return isLoopback(address) || local.check(address, family === 6 ? "ipv6" : "ipv4");
}
