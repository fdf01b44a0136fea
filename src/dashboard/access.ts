import { timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";

/** Any port, since a tunnel may bring the dashboard to another. */
const LOOPBACK_HOST = /^(?:127\.0\.0\.1|localhost|\[::1\])(?::\d+)?$/i;

export class HttpError extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

/**
 * Throws unless the request is the user's own. There is no cookie: a browser would also send it to every other server
 * on this machine, such as one that the model has started.
 */
export function admit({ headers, method }: IncomingMessage, url: URL, token: string): void {
  const { authorization, host = "", origin } = headers;
  if (!LOOPBACK_HOST.test(host)) throw new HttpError(403, "The dashboard answers only as 127.0.0.1 or localhost.");
  if (origin !== undefined && origin !== `http://${host}`)
    throw new HttpError(403, "The dashboard answers only its own page.");
  const inAddress = method === "GET" || method === "HEAD" ? url.searchParams.get("token") : undefined;
  const [given, wanted] = [Buffer.from(inAddress ?? authorization?.replace(/^Bearer /, "") ?? ""), Buffer.from(token)];
  if (given.length !== wanted.length || !timingSafeEqual(given, wanted))
    throw new HttpError(401, "The token is missing or out of date. Open the whole address that agentloop printed.");
}
