// The ways in which a patch arrives, and the files that it touches.

import { posix } from "node:path";
import { isObject } from "../arguments.js";
import type { Json } from "../contract.js";
import { BEGIN, END, parsePatch } from "../patch/parse.js";

export const PATCH_TOOL = "apply_patch";

/** A path, with the tool that would do the same to it. */
export interface FileUse {
  tool: "read_file" | "search" | "write_file" | "edit_file";
  path: string;
}

const VERBS: Record<string, string> = { create_file: "Add", update_file: "Update", delete_file: "Delete" };
const PROGRAM = /^(?:cd +(?:'([^']*)'|"([^"$`\\]*)"|([\w./@+-]+)) *&& *)?apply_?patch +/;
const HERE_DOCUMENT = /^<<-? *(["']?)(\w+)\1 *\r?\n([\s\S]*)\n\2$/;

/** OpenAI's own tool sends one file's part, with its path and kind beside it. */
export function patchOfOperation(operation: Json): string | undefined {
  if (!isObject(operation)) return undefined;
  const { type, path, diff = "" } = operation;
  const verb = typeof type === "string" && Object.hasOwn(VERBS, type) && VERBS[type];
  if (!verb || typeof path !== "string" || typeof diff !== "string") return undefined;
  return `${BEGIN}\n*** ${verb} File: ${path}\n${diff}\n${END}`;
}

/** The patch of a command that does nothing but hand one to `apply_patch`, a program that exists only in Codex. */
export function patchInCommand(command: string, folder = "."): string | undefined {
  const line = command.trim();
  const [start, ...folders] = PROGRAM.exec(line) ?? [];
  const rest = line.slice(start?.length);
  const quoted = /^'(?:[^']|'\\'')*'$/.test(rest) ? rest.slice(1, -1).replaceAll("'\\''", "'") : undefined;
  const patch = start && (HERE_DOCUMENT.exec(rest)?.[3] ?? quoted);
  if (!patch?.trimEnd().endsWith(END)) return undefined;
  return patch.replace(
    /^(\*\*\* (?:\w+ File|Move to):)(.*)$/gm,
    (_, label: string, path: string) => `${label} ${below(below(folder, folders.find(Boolean) ?? "."), path.trim())}`,
  );
}

function below(folder: string, path: string): string {
  return folder === "." || /^(?:\/|~\/|\$\{?[A-Z]{2})/.test(path) ? path : `${posix.join(folder, "./")}${path}`;
}

/** Throws for a patch that is not valid. */
export function filesOfPatch(patch: string): FileUse[] {
  return parsePatch(patch).flatMap((part): FileUse[] => {
    const { kind, path } = part;
    if (kind !== "update") return [{ tool: "write_file", path }];
    if (part.moveTo === undefined) return [{ tool: "edit_file", path }];
    // Under its new name, a file would escape a rule against reading it.
    const tools = ["edit_file", "write_file", "read_file"] as const;
    return [...tools.map((tool) => ({ tool, path })), { tool: "write_file", path: part.moveTo }];
  });
}
