import type { Image } from "./contract.js";
import { formatSize } from "./workspace.js";

// The strictest service takes 5 MB of base64, and 8,000 pixels a side.
const MAX_BYTES = 3_750_000;
const MAX_SIDE = 8000;

interface Header {
  format: "PNG" | "JPEG";
  width: number;
  height: number;
}

/** Throws for a size that no request should carry, so that such a file need not be loaded. */
export function requireImageSize(name: string, size: number): void {
  if (size <= MAX_BYTES) return;
  throw new Error(`${name} is an image of ${formatSize(size)}, over ${formatSize(MAX_BYTES)}. Make a smaller copy.`);
}

/** The image with a line that describes it. Its content decides the type, since services refuse a wrong label. */
export function readImage(name: string, bytes: Buffer): { text: string; image: Image } {
  requireImageSize(name, bytes.length);
  const header = pngHeader(bytes) ?? jpegHeader(bytes);
  if (!header?.width || !header.height) throw new Error(`${name} is not a whole PNG or JPEG image.`);
  const { format, width, height } = header;
  const text = `${name} is a ${format} image of ${width} x ${height} pixels.`;
  if (Math.max(width, height) > MAX_SIDE)
    throw new Error(`${text} A side may have at most ${MAX_SIDE}. Make a smaller or cropped copy.`);
  return { text, image: { mediaType: format === "PNG" ? "image/png" : "image/jpeg", data: bytes.toString("base64") } };
}

/** A screenshot that is still being written has no end chunk yet. */
function pngHeader(bytes: Buffer): Header | undefined {
  if (bytes.toString("latin1", 1, 4) !== "PNG" || bytes.toString("latin1", 12, 16) !== "IHDR") return undefined;
  if (!bytes.includes("IEND", 24)) return undefined;
  return { format: "PNG", width: bytes.readUInt32BE(16), height: bytes.readUInt32BE(20) };
}

function jpegHeader(bytes: Buffer): Header | undefined {
  if (bytes.toString("hex", 0, 2) !== "ffd8") return undefined;
  for (let at = 2; at + 9 < bytes.length && bytes[at] === 0xff; ) {
    const marker = bytes.readUInt8(at + 1);
    // Three codes in the range of frame headers are tables.
    if (marker >= 0xc0 && marker <= 0xcf && ![0xc4, 0xc8, 0xcc].includes(marker)) {
      if (!bytes.includes("ffd9", at, "hex")) return undefined;
      return { format: "JPEG", width: bytes.readUInt16BE(at + 7), height: bytes.readUInt16BE(at + 5) };
    }
    at += marker === 0xff ? 1 : 2 + bytes.readUInt16BE(at + 2);
  }
  return undefined;
}
