import { constants } from "node:fs";
import { open, realpath } from "node:fs/promises";
import { BadReport } from "./run.js";

export const MAX_REPORT_MB = 64;
const MAX_ALL_REPORTS_MB = 256;

/** `label` names the report for the user. */
export type ReadReport = (path: string, label: string) => Promise<string>;

/** Reads files that untrusted code wrote: plain files in these folders only, and only so much in all. */
export function createReportReader(folders: readonly string[]): ReadReport {
  let room = MAX_ALL_REPORTS_MB * 2 ** 20;
  return async (path, label) => {
    const missing = (): never => {
      throw new BadReport(`${label} is missing, or cannot be read`);
    };
    const real = await realpath(path).catch(missing);
    if (!folders.some((folder) => real.startsWith(`${folder}/`)))
      throw new BadReport(`${label} links out of the project`);
    const file = await open(real, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK).catch(missing);
    try {
      const stats = await file.stat();
      if (!stats.isFile()) throw new BadReport(`${label} is not a plain file`);
      if (stats.size > MAX_REPORT_MB * 2 ** 20) throw new BadReport(`${label} is larger than ${MAX_REPORT_MB} MB`);
      room -= stats.size;
      if (room < 0) throw new BadReport(`The reports are larger than ${MAX_ALL_REPORTS_MB} MB in all`);
      const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(stats.size), 0, stats.size, 0);
      return decode(buffer.subarray(0, bytesRead));
    } finally {
      await file.close();
    }
  };
}

function decode(bytes: Buffer): string {
  const [first, second] = bytes;
  if (first === 0xfe || (first === 0 && second === 0x3c)) return new TextDecoder("utf-16be").decode(bytes);
  if (first === 0xff || (first === 0x3c && second === 0)) return new TextDecoder("utf-16le").decode(bytes);
  const isLatin = /^<\?xml[^>]*encoding=["'](?:iso-8859-1|windows-1252)/i.test(bytes.toString("latin1", 0, 100));
  return isLatin ? bytes.toString("latin1") : new TextDecoder().decode(bytes);
}
