import { join } from "node:path";
import { type ParseError, parse, printParseErrorCode } from "jsonc-parser";
import { isRecord } from "../plain-value.js";
import { MCP_FILE } from "../store/state-folder.js";
import type { TrustedText } from "../store/trust.js";
import { readTextFile } from "../text-file.js";
import { UsageError } from "../usage-error.js";

const MAX_BYTES = 64 * 1024;

export async function readMcpFile(root: string): Promise<TrustedText | undefined> {
  const path = join(root, MCP_FILE);
  const text = await readTextFile(path, MAX_BYTES);
  return text === undefined ? undefined : { path, text };
}

/** The file's entries by name, not yet checked. Comments and trailing commas are allowed. */
export function serversIn({ path, text }: TrustedText): Record<string, unknown> {
  const errors: ParseError[] = [];
  const data: unknown = parse(text, errors, { allowTrailingComma: true, allowEmptyContent: true }) ?? {};
  const [error] = errors;
  if (error) {
    const line = text.slice(0, error.offset).split("\n").length;
    const cause = printParseErrorCode(error.error)
      .replace(/\B[A-Z]/g, " $&")
      .toLowerCase();
    throw new UsageError(`${path}:${line}: this is not valid JSON (${cause}). Correct it at or before this line.`);
  }
  // VS Code calls them "servers".
  const servers = isRecord(data) && Object.keys(data).length > 0 ? (data.mcpServers ?? data.servers) : data;
  if (isRecord(servers)) return servers;
  throw new UsageError(`${path} must look like { "mcpServers": { "NAME": { "command": "..." } } }.`);
}
