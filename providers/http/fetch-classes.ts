// The first mention of Node's Headers, FormData or Response loads its whole HTTP client, which costs more time and
// memory than an SDK does. Requests go through node:http, so the build gives the SDKs these instead.

type Fields = Iterable<readonly string[]> | Record<string, string>;

/** Names and values are checked by node:http when they are sent. */
export class Headers extends Map<string, string> {
  constructor(fields?: Fields) {
    super();
    const pairs = fields && Symbol.iterator in fields ? fields : Object.entries(fields ?? {});
    for (const [name = "", value = ""] of pairs) this.append(name, value);
  }

  append(name: string, value: string): void {
    this.set(name, this.has(name) ? `${this.get(name)}, ${value}` : value);
  }

  override set(name: string, value: string): this {
    return super.set(name.toLowerCase(), String(value).trim());
  }

  override get(name: string): string {
    return super.get(name.toLowerCase()) ?? (null as never);
  }

  override has(name: string): boolean {
    return super.has(name.toLowerCase());
  }

  override delete(name: string): boolean {
    return super.delete(name.toLowerCase());
  }
}

/** The SDKs only ask whether a body is one, and none is. */
export class FormData {}

/** As much of a Response as the SDKs read of a stream that began well. */
export function eventStreamResponse(url: string, body: ReadableStream<Uint8Array>): Response {
  const headers = new Headers({ "content-type": "text/event-stream" });
  return { ok: true, status: 200, statusText: "OK", url, headers, body } as unknown as Response;
}
