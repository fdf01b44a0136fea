// Allowed services on the machine's loopback appear on the sandbox's own, as plain TCP.
import { connect, type Socket } from "node:net";
import { unbracket } from "../../../providers/http/proxy.js";
import { type HostRule, isLoopback, LOWEST_PORT } from "./hosts.js";

interface Service {
  /** Where it appears in the sandbox. */
  address: string;
  port: number;
  /** Where it is on the machine. */
  host: string;
}

export function loopbackServices(rules: readonly HostRule[]): Service[] {
  const services = rules
    .filter(({ host }) => isLoopback(host))
    .flatMap((rule) => {
      const address = unbracket(rule.host);
      const host = /^127\.[\d.]+$|^::1$/.test(address) ? address : "localhost";
      const addresses = host === "localhost" ? ["127.0.0.1", "::1"] : [host];
      return rule.ports.flatMap((port) => addresses.map((address) => ({ address, port, host })));
    })
    .filter(({ port }) => port >= LOWEST_PORT);
  return [...new Map(services.map((service) => [`${service.address} ${service.port}`, service])).values()];
}

export function forward(inside: Socket, { host, port }: Service): void {
  const outside = connect({ host, port, allowHalfOpen: true, noDelay: true, autoSelectFamily: true });
  // A reset is the nearest to the refusal that a client would have got from a service that is down.
  outside.on("error", () => inside.resetAndDestroy());
  inside.on("error", () => outside.destroy());
  inside.pipe(outside).pipe(inside);
}
