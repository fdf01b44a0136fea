// The two ways in which a sign-in comes back: the browser reaches this machine, or the user pastes where it went.
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { UsageError } from "../../usage-error.js";
import { canAsk, Unanswered, withQuestions } from "../questions.js";

const PATH = "/auth/callback";
const PLAIN = { "content-type": "text/plain; charset=utf-8", "cache-control": "no-store", connection: "close" };

export interface Listener {
  port: number;
  uri: string;
  /** The query of the first redirect with this state. `cancel` is called for Ctrl+C at the question. */
  wait(state: string, signal: AbortSignal, cancel: () => void): Promise<URLSearchParams>;
  close(): void;
}

/** Takes a free port where `wanted` cannot be had. */
export async function listenForRedirect(wanted: number): Promise<Listener> {
  const server = createServer();
  const listen = (port: number) => once(server.listen(port, "127.0.0.1"), "listening");
  await listen(wanted).catch(() => listen(0));
  const { port } = server.address() as AddressInfo;
  const uri = `http://127.0.0.1:${port}${PATH}`;

  const wait: Listener["wait"] = (state, signal, cancel) => {
    const queryIn = (address: string): URLSearchParams | undefined => {
      const query = new URLSearchParams(/\?([^#\s"'>]*)/.exec(address)?.[1]);
      return query.get("state") === state ? query : undefined;
    };
    const readPasted = (text: string): URLSearchParams => {
      const query = queryIn(text);
      if (query?.has("code") || query?.has("error")) return query;
      throw new UsageError(`That is not this sign-in's answer. Paste the whole address that begins ${uri}?`);
    };
    let isWaiting = true;
    return withQuestions(({ ask }) =>
      new Promise<URLSearchParams>((resolve, reject) => {
        signal.throwIfAborted();
        signal.addEventListener("abort", () => reject(signal.reason));
        server.on("request", ({ url = "" }, response) => {
          // Any page in the browser can call this port, so a stray request must not end the attempt.
          const query = url.startsWith(`${PATH}?`) ? queryIn(url) : undefined;
          if (!query) return void response.writeHead(400, PLAIN).end("This is not the sign-in that is under way.\n");
          response.on("close", () => resolve(query));
          response.writeHead(200, PLAIN).end("You can close this page. agentloop shows the result in its terminal.\n");
        });
        ask("Address:", "", readPasted).then(resolve, (error) => {
          if (!(error instanceof Unanswered)) reject(error);
          // Where input is no terminal, its end is no reason to stop waiting for the browser.
          else if (canAsk() && isWaiting) cancel();
        });
      }).finally(() => {
        isWaiting = false;
      }),
    );
  };

  function close(): void {
    server.close();
    server.closeAllConnections();
  }

  return { port, uri, wait, close };
}
