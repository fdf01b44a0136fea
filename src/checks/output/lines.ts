import { parseJson } from "../../../providers/json.js";
import { asObject } from "../../plain-value.js";

const MAX_LINE = 16_384;
// biome-ignore lint/suspicious/noControlCharactersInRegex: terminal codes are made of control characters
const TERMINAL_CODE = /\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b]*(?:\x07|\x1b\\)|[()][0-9A-Z])?|[\x00-\x08\x7f]/g;

/** What pnpm, turbo, lerna and concurrently put before each line of a package's output. Maven's levels are not that. */
const PACKAGE_PREFIX =
  /^(?:(?:\S+[ :]test(?::\S+)?|@\S+\/\S+):|\[(?!(?:INFO|WARN(?:ING)?|ERROR|DEBUG)\])[\w@:/. -]{1,60}\])(?: |$)/;

export function splitPrefix(line: string): [prefix: string, text: string] {
  const prefix = PACKAGE_PREFIX.exec(line.slice(0, 200))?.[0] ?? "";
  return [prefix.trimEnd(), line.slice(prefix.length)];
}

export interface LineSplitter {
  write(chunk: string): void;
  end(): void;
}

/** Turns chunks of output into lines without colour codes. An endless line keeps only its start. */
export function splitLines(onLine: (line: string) => void): LineSplitter {
  let pending = "";
  let afterReturn = false;
  const append = (text: string): void => {
    if (pending.length < MAX_LINE) pending += text.slice(0, MAX_LINE - pending.length);
  };
  const flush = (): void => {
    onLine(unwrapGoEvent(pending.replace(TERMINAL_CODE, "")).trimEnd());
    pending = "";
  };
  return {
    write(chunk) {
      if (chunk === "") return;
      const parts = (afterReturn ? chunk.replace(/^\n/, "") : chunk).split(/\r\n|\r|\n/);
      afterReturn = chunk.endsWith("\r");
      for (const [index, part] of parts.entries()) {
        if (index > 0) flush();
        append(part);
      }
    },
    end() {
      if (pending !== "") flush();
    },
  };
}

/** `go test -json` wraps the lines of `go test -v`. Events that only repeat them are left empty. */
function unwrapGoEvent(line: string): string {
  if (!/^\{"(?:Time|ImportPath|Action)":/.test(line)) return line;
  const event = asObject(parseJson(line));
  if (typeof event.Action !== "string") return line;
  return typeof event.Output === "string" ? event.Output.replace(TERMINAL_CODE, "") : "";
}
