// Reads OpenAI's V4A patch format.

import { WorkspaceError } from "../workspace.js";

export interface Hunk {
  /** The text of its `@@` lines: lines of the file that come before it. */
  anchors: string[];
  lines: { mark: " " | "-" | "+"; text: string }[];
  isAtEnd: boolean;
}

export type FilePatch =
  | { kind: "add"; path: string; content: string }
  | { kind: "delete"; path: string }
  | { kind: "update"; path: string; moveTo?: string; hunks: Hunk[] };

export const BEGIN = "*** Begin Patch";
export const END = "*** End Patch";
const FILE_HEADER = /^\*\*\* (Add|Update|Delete) File:(.*)$/;
const MOVE = "*** Move to:";
const MAX_FILES = 200;

export function parsePatch(patch: string): FilePatch[] {
  const lines = patch.trim().split(/\r?\n/);
  if (lines[0]?.trim() !== BEGIN) throw malformed(`its first line must be ${BEGIN}`);
  if (lines.at(-1)?.trim() !== END) throw malformed(`its last line must be ${END}`);
  const sections: { verb: string; path: string; body: string[] }[] = [];
  for (const line of lines.slice(1, -1)) {
    const [, verb, path = ""] = FILE_HEADER.exec(line) ?? [];
    const last = sections.at(-1);
    if (verb) sections.push({ verb, path: path.trim(), body: [] });
    else if (line === BEGIN || line === END) continue;
    else if (last) last.body.push(line);
    else if (line.trim())
      throw malformed("each part must begin with *** Add File:, *** Update File: or *** Delete File:");
  }
  if (sections.length === 0) throw malformed("it names no file");
  if (sections.length > MAX_FILES) throw malformed(`it may name at most ${MAX_FILES} files`);
  return sections.map(({ verb, path, body }) => {
    const given = body.slice(0, body.findLastIndex((line) => line !== "") + 1);
    if (verb === "Add") return { kind: "add", path, content: contentOf(path, given) };
    if (verb === "Update") return updateOf(path, given);
    if (given.some((line) => !line.startsWith("-")))
      throw malformed(`nothing may follow the line that deletes ${path}`);
    return { kind: "delete", path };
  });
}

function contentOf(path: string, body: string[]): string {
  const lines = body.filter((line) => line.trimEnd() !== "*** End of File");
  if (lines.some((line) => line !== "" && !line.startsWith("+"))) {
    throw malformed(`each line of the new file ${path} must begin with +`);
  }
  return lines.map((line) => `${line.slice(1)}\n`).join("");
}

function updateOf(path: string, body: string[]): FilePatch {
  const moveTo = body[0]?.startsWith(MOVE) ? body[0].slice(MOVE.length).trim() : undefined;
  const hunks: Hunk[] = [];
  for (const line of body.slice(moveTo === undefined ? 0 : 1)) {
    let hunk = hunks.at(-1);
    if (line === "" && (!hunk || hunk.isAtEnd)) continue;
    if (!hunk || hunk.isAtEnd || (line.startsWith("@@") && hunk.lines.length > 0)) {
      hunk = { anchors: [], lines: [], isAtEnd: false };
      hunks.push(hunk);
    }
    // Models leave out the space of an empty line.
    const mark = line[0] ?? " ";
    if (mark === " " || mark === "-" || mark === "+") hunk.lines.push({ mark, text: line.slice(1) });
    else if (line.startsWith("@@")) hunk.anchors.push(...anchorOf(line));
    else if (line.trimEnd() === "*** End of File") hunk.isAtEnd = true;
    else if (!line.startsWith("\\ No newline")) {
      throw malformed(`each line for ${path} must begin with a space, - or +, or be an @@ line`);
    }
  }
  const changes = hunks.some(({ lines }) => lines.some(({ mark }) => mark !== " "));
  if (!changes && moveTo === undefined) throw malformed(`it has no - or + line for ${path}`);
  return { kind: "update", path, moveTo, hunks: hunks.filter(({ lines }) => lines.length > 0) };
}

/** The line numbers of a unified diff are left out, since models guess them. */
function anchorOf(line: string): string[] {
  const text = line.replace(/^@@(?: -[\d,]+ \+[\d,]+ @@)?/, "").trim();
  return text === "" || text === "@@" ? [] : [text];
}

function malformed(why: string): WorkspaceError {
  return new WorkspaceError(`The patch is not valid: ${why}. Mend it and send all of it again.`);
}
