import type { IncomingHttpHeaders } from "node:http";
import { unescape as decodePercents } from "node:querystring";
import type { Readable } from "node:stream";

export type Fetch = (url: string | URL, init?: RequestInit) => Promise<Response>;

const BODILESS = [204, 205, 304];

/** Cancelling the body of the Response destroys `body`. */
export function toResponse(status: number, fields: IncomingHttpHeaders, body: Readable): Response {
  // Errors reach whoever reads the body. One that comes when nobody does must not end the process.
  body.on("error", () => {});
  const headers = Object.entries(fields).map(([name, value]): [string, string] => [name, String(value)]);
  const chunks = body[Symbol.asyncIterator]();
  const cancel = (): void => void body.destroy();
  if (!BODILESS.includes(status)) return new Response(streamOf(chunks.next.bind(chunks), cancel), { status, headers });
  body.resume();
  return new Response(null, { status, headers });
}

/** Reads nothing ahead, so an error comes after the bytes that came before it. */
export function streamOf(next: () => Promise<IteratorResult<Uint8Array>>, cancel?: () => void): ReadableStream {
  async function pull(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
    const { done, value } = await next();
    if (done) controller.close();
    else controller.enqueue(value);
  }
  return new ReadableStream({ pull, cancel }, { highWaterMark: 0 });
}

/** The login in a URL as the value of a header. A stray "%" stays as it is. */
export function basicLogin({ username, password }: URL): string | undefined {
  return username ? `Basic ${Buffer.from(decodePercents(`${username}:${password}`)).toString("base64")}` : undefined;
}
