// AWS's event stream, written from its specification and without the library that reads it.
import { crc32 } from "node:zlib";

function uint32(value) {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

const withChecksum = (...parts) => Buffer.concat([...parts, uint32(crc32(Buffer.concat(parts)))]);
const STRING = 7;

export function frame(headers, payload) {
  const fields = Object.entries(headers).flatMap(([name, value]) => [
    Buffer.from([name.length]),
    Buffer.from(name),
    Buffer.from([STRING, 0, value.length]),
    Buffer.from(value),
  ]);
  const [head, body] = [Buffer.concat(fields), Buffer.from(payload)];
  return withChecksum(withChecksum(uint32(head.length + body.length + 16), uint32(head.length)), head, body);
}

const chunk = (json) =>
  frame(
    { ":event-type": "chunk", ":content-type": "application/json", ":message-type": "event" },
    JSON.stringify({ bytes: Buffer.from(json).toString("base64"), p: "abcdefgh" }),
  );

export const exception = (type, message) =>
  frame({ ":exception-type": type, ":message-type": "exception" }, JSON.stringify({ message }));

/** The events of a stream of server-sent events. One that was cut short becomes a frame that is. */
export function toFrames(sse) {
  const frames = [...sse.matchAll(/^data: ?(.*?) *$/gm)].map(([, json]) =>
    json.endsWith("}") ? chunk(json) : chunk(json).subarray(0, -9),
  );
  return Buffer.concat(frames);
}
