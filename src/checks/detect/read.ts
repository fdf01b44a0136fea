import { constants } from "node:fs";
import { open } from "node:fs/promises";
import { parse } from "jsonc-parser";
import { asObject } from "../../plain-value.js";

const MOST_BYTES = 512 * 1024;

/** The start of a plain file, without BOM or CR. Empty for a link, a pipe, or what cannot be read. */
export async function readText(path: string): Promise<string> {
  const file = await open(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK).catch(() => {});
  if (!file) return "";
  try {
    const buffer = Buffer.alloc(Math.min((await file.stat()).size, MOST_BYTES));
    const { bytesRead } = await file.read(buffer, 0, buffer.length, 0);
    const encoding = buffer[0] === 0xff && buffer[1] === 0xfe ? "utf16le" : "utf8";
    return buffer
      .toString(encoding, 0, bytesRead)
      .replace(/^\uFEFF/, "")
      .replaceAll("\r\n", "\n");
  } catch {
    return "";
  } finally {
    await file.close();
  }
}

/** Comments are allowed, as in deno.jsonc. */
export function parseObject(text: string): Record<string, unknown> {
  try {
    return asObject(parse(text));
  } catch {
    return {};
  }
}

export function withoutComments(text: string): string {
  return text.replace(/(^|[ \t])#.*/gm, "$1");
}

export function quotedIn(text: string): string[] {
  return [...text.matchAll(/"([^"\n]*)"|'([^'\n]*)'/g)].map(([, double, single]) => double ?? single ?? "");
}
