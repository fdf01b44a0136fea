import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { UsageError } from "../usage-error.js";
import { admit, HttpError } from "./access.js";
import type { DashboardHost } from "./contract.js";
import { createDocument } from "./document.js";
import { createRoutes } from "./routes.js";

const LOOPBACK = "127.0.0.1";
const USUAL_PORT = 4680;
/** An open page asks at least once in this time. */
const LAST_LOOK_MS = 1500;
// biome-ignore lint/suspicious/noControlCharactersInRegex: a browser would hide these, or reorder text by them
const UNSEEN = /[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]/g;

export interface Dashboard {
  /** With the token. */
  url: string;
  /** Lets open pages see how things stand, then stops. */
  close(): Promise<void>;
}

/** Without a port it takes the usual one, or else any that is free. */
export async function startDashboard(host: DashboardHost, port?: number): Promise<Dashboard> {
  const token = randomBytes(24).toString("hex");
  const { html, policy } = createDocument();
  const route = createRoutes(host);
  let askedAt = -Infinity;

  async function respond(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const gone = new AbortController();
    response.on("close", () => gone.abort());
    const send = (status: number, type: string, body: string): void => {
      response.writeHead(status, {
        "content-type": `${type}; charset=utf-8`,
        "content-security-policy": policy,
        "cache-control": "no-store",
        "referrer-policy": "no-referrer",
        "x-content-type-options": "nosniff",
        "cross-origin-opener-policy": "same-origin",
        "cross-origin-resource-policy": "same-origin",
      });
      response.end(body);
    };
    try {
      const url = URL.parse(request.url ?? "", `http://${LOOPBACK}`);
      if (!url) throw new UsageError("The address is malformed.");
      admit(request, url, token);
      askedAt = performance.now();
      if (url.pathname === "/") send(200, "text/html", html);
      else send(200, "application/json", JSON.stringify((await route(request, url, gone.signal)) ?? {}, showUnseen));
    } catch (error) {
      const status = error instanceof HttpError ? error.status : error instanceof UsageError ? 400 : 500;
      send(status, "text/plain", (error as Error).message);
    }
  }

  const server = createServer(respond);
  await listen(server, port ?? USUAL_PORT).catch((error) => (port === undefined ? listen(server, 0) : refuse(error)));
  return {
    url: `http://${LOOPBACK}:${(server.address() as AddressInfo).port}/?token=${token}`,
    async close() {
      if (performance.now() - askedAt < LAST_LOOK_MS) await sleep(LAST_LOOK_MS);
      server.close();
      server.closeAllConnections();
    },
  };
}

async function listen(server: Server, port: number): Promise<void> {
  if (port > 65_535) throw new UsageError("--port must be from 0 to 65535. 0 takes a free port.");
  await once(server.listen(port, LOOPBACK), "listening");
}

function refuse(error: NodeJS.ErrnoException & { port?: number }): never {
  if (error instanceof UsageError) throw error;
  const why = error.code === "EADDRINUSE" ? "is in use" : `cannot be used (${error.code})`;
  throw new UsageError(`Port ${error.port} ${why}. Give another with --port; 0 takes a free one.`);
}

function showUnseen(_key: string, value: unknown): unknown {
  if (typeof value !== "string") return value;
  return value.replace(UNSEEN, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}
