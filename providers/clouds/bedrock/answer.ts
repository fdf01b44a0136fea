// Turns Bedrock's answers into those of the Messages API.
import { EventStreamCodec, getChunkedStream } from "@smithy/core/event-streams";
import { readWhole, ServiceError } from "../../failures/service-error.js";
import { streamOf } from "../../http/fetch.js";
import { isObject, type JsonObject, parseJson } from "../../json.js";

/** The status that each exception has when it comes before the stream. */
const STATUSES: Record<string, number> = {
  validationexception: 400,
  accessdeniedexception: 403,
  modeltimeoutexception: 408,
  modelstreamerrorexception: 424,
  throttlingexception: 429,
  serviceunavailableexception: 503,
};

const text = (bytes: Uint8Array): string => Buffer.from(bytes).toString();
const codec = new EventStreamCodec(text, (value) => Buffer.from(value));

/** An answer that is server-sent events already, as from Mantle or a gateway, stays as it is. */
export async function decodeAnswer(response: Response): Promise<Response> {
  const { status, headers, body } = response;
  if (status >= 400) {
    const type = headers.get("x-amzn-errortype")?.split(":")[0];
    return new Response(JSON.stringify(toError(await readWhole(response), type)), { status, headers });
  }
  if (!body || !headers.get("content-type")?.includes("vnd.amazon.eventstream")) return response;
  const events = toEvents(body);
  return new Response(
    streamOf(() => events.next()),
    { status, headers: { "content-type": "text/event-stream" } },
  );
}

async function* toEvents(source: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  for await (const frame of getChunkedStream(source)) {
    const { headers, body } = codec.decode(frame);
    const header = (name: string): string => String(headers[name]?.value ?? "");
    if (header(":message-type") !== "event") {
      const type = header(":exception-type") || header(":error-code");
      const error = toError(text(body) || header(":error-message"), type);
      throw new ServiceError(error, STATUSES[type.toLowerCase()] ?? 500);
    }
    if (header(":event-type") !== "chunk") continue;
    const event = JSON.parse(Buffer.from(JSON.parse(text(body)).bytes ?? "e30=", "base64").toString());
    if (typeof event?.type === "string") yield Buffer.from(`event: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`);
  }
}

/** AWS names the exception in a header, and spells its "message" either way. */
function toError(said: string, type: string | undefined): JsonObject | string {
  const body = parseJson(said);
  if (!isObject(body)) return type ? { type, message: said } : said;
  const message = body.message ?? body.Message;
  if (typeof message !== "string") return { type: type ?? null, ...body };
  // A refused signature comes with the whole request, and the session's token in it.
  return { type: type ?? body.type ?? null, message: message.replace(/\s*The Canonical String.*/s, "") };
}
