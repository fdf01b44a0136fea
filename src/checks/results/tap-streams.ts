import { MAX_REPORT_MB } from "./report-file.js";
import { BadReport } from "./run.js";

interface Stream {
  lines: string[];
  points: number;
  planned?: number;
}

const TAP_LINE = /^(?:(?:not )?ok\b|1\.\.\d|#|Bail out!| {2})/;

/** Picks the TAP documents out of a check's output, which may hold several, and much else. */
export function createTapCollector(): { read(line: string): void; documents(): string[] } {
  const streams: Stream[] = [];
  let size = 0;
  return {
    read(line) {
      const plan = /^1\.\.(\d{1,9})(?:$| #)/.exec(line)?.[1];
      const isPoint = /^(?:not )?ok(?:$| (?! ))/.test(line);
      const last = streams.at(-1);
      const isOver = !last || last.points >= (last.planned ?? Number.POSITIVE_INFINITY);
      const mayBegin = plan !== undefined || /^(?:not )?ok 1\b/.test(line);
      if (/^TAP version \d+$/.test(line) || (isOver && mayBegin)) streams.push({ lines: [], points: 0 });
      else if (!last || !TAP_LINE.test(line) || (isOver && isPoint)) return;
      const stream = streams.at(-1) as Stream;
      size += line.length;
      if (size <= MAX_REPORT_MB * 2 ** 20) stream.lines.push(line);
      if (isPoint) stream.points++;
      if (plan) stream.planned = Number(plan);
    },
    documents() {
      // One line alone may be chance.
      const isTap = ({ lines, points, planned }: Stream): boolean =>
        points > 0 && (planned !== undefined || lines[0]?.startsWith("TAP") === true);
      const documents = streams.filter(isTap).map(({ lines }) => `${lines.join("\n")}\n`);
      if (documents.length > 0 && size > MAX_REPORT_MB * 2 ** 20)
        throw new BadReport(`The TAP output is larger than ${MAX_REPORT_MB} MB`);
      return documents;
    },
  };
}
