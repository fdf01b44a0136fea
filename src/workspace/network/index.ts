// `--network registries`: the sandbox has no network, and this is its one way out. Loaded only in that mode.
import { once } from "node:events";
import { type AddressInfo, createServer, type Server, type Socket } from "node:net";
import { findProxy } from "../../../providers/http/proxy.js";
import { WorkspaceError } from "../../../tools/workspace.js";
import type { Environment } from "../contract.js";
import { outsideOf } from "../project-code.js";
import type { Handover, Setting } from "../sandbox/contract.js";
import { findProgram } from "../sandbox/paths.js";
import { MASK } from "../secrets.js";
import { handOver, type Listener } from "./handover.js";
import { parseAllowedHosts } from "./hosts.js";
import { forward, loopbackServices } from "./loopback.js";
import { createProxy } from "./proxy.js";
import { findRegistries } from "./registries.js";
import { sameUserCheck } from "./same-user.js";
import { withProxy } from "./variables.js";

/** Above the ports that Linux hands out by itself, and no usual one for a project's own servers. */
const PROXY_PORT = 61_080;
/** They use the runtime's descriptors. */
const MOST_CONNECTIONS = 1000;
const MOST_REFUSED = 20;
const LONGEST_NAME = 100;

export interface Network {
  /** The environment of commands. */
  env: Record<string, string>;
  /** Set where the sandbox has a loopback of its own. */
  handover?: Handover;
  takeRefusedHosts(): string[];
  close(): void;
}

type Accept = (socket: Socket) => void;

export async function openNetwork({ options, env, mask }: Setting): Promise<Network> {
  const rules = [...parseAllowedHosts(options.allowedHosts ?? []), ...(await findRegistries(options))];
  refuseUnusableProxy(options.env);
  const refused = new Set<string>();
  const onRefusal = (name: string, asked: string): void => {
    // A name is lower case by now, so a secret in it would no longer be found.
    const written = asked.replace(/^\w+:\/\/(?:[^/]*@)?|[/?].*/g, "");
    const shown = name.length > LONGEST_NAME ? `…${name.slice(1 - LONGEST_NAME)}` : name;
    if (refused.size < MOST_REFUSED) refused.add([written, name].every((text) => mask(text) === text) ? shown : MASK);
  };
  const proxy = createProxy({ rules, env: options.env, onRefusal });

  const sockets = new Set<Socket>();
  const serve = (server: Server, accept: Accept): void => {
    server.maxConnections = MOST_CONNECTIONS;
    server.unref().on("error", () => {});
    server.on("connection", (socket) => {
      sockets.add(socket);
      socket.allowHalfOpen = true;
      socket.setNoDelay().on("error", () => {});
      socket.on("close", () => sockets.delete(socket));
      accept(socket);
    });
  };
  const common = {
    takeRefusedHosts(): string[] {
      const names = [...refused];
      refused.clear();
      return names;
    },
    close(): void {
      // Only an error makes the library drop the other end of a tunnel at once.
      for (const socket of sockets) socket.destroy(new Error("The run has ended."));
    },
  };

  if (process.platform === "darwin") {
    const lsof = (await findProgram("lsof", options)) ?? "/usr/sbin/lsof";
    const server = createServer().listen({ host: "127.0.0.1", port: 0, exclusive: true });
    await once(server, "listening");
    const { port } = server.address() as AddressInfo;
    const isOwn = sameUserCheck(lsof, port);
    serve(server, async (socket) => ((await isOwn(socket)) ? proxy(socket) : socket.destroy()));
    const close = (): void => {
      server.close();
      common.close();
    };
    return { ...common, env: withProxy(env, port), close };
  }

  const forwarded = loopbackServices(rules);
  let port = PROXY_PORT;
  while (forwarded.some((service) => service.port === port)) port++;
  const listeners: Listener[] = [
    { address: "127.0.0.1", port, serve: (server) => serve(server, proxy) },
    ...forwarded.map((service) => ({
      ...service,
      serve: (server: Server) => serve(server, (socket) => forward(socket, service)),
    })),
  ];
  const libraryPath = outsideOf([options.root, ...options.writablePaths], options.env.LD_LIBRARY_PATH ?? "");
  return { ...common, env: withProxy(env, port), handover: handOver(listeners, libraryPath) };
}

function refuseUnusableProxy(env: Environment): void {
  try {
    for (const scheme of ["http", "https"]) findProxy(new URL(`${scheme}://registry.invalid`), env);
  } catch (error) {
    throw new WorkspaceError(`--network registries goes through your proxy. ${(error as Error).message}`);
  }
}
