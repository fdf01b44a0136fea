import type { Resources } from "../options/validate.js";
import { MCP_FILE } from "../store/state-folder.js";
import { isTrusted } from "../store/trust.js";
import { secretsOf } from "../workspace/secrets/variables.js";
import type { ServerPlan } from "./contract.js";
import { readEntry, UnsetVariable } from "./entries.js";
import { readMcpFile, serversIn } from "./project-file.js";

export interface McpPlan {
  servers: ServerPlan[];
  /** Of every entry, even one that is left out. Undefined when a file that was not read may hold more. */
  names?: string[];
  secrets: string[];
  notices: string[];
}

/** The servers of the settings, and those of the project's file once the user trusts it. Nothing is started. */
export async function planServers({ root, env, mcpServers = {} }: Resources): Promise<McpPlan> {
  const notices: string[] = [];
  // A file that is not trusted may be meant for another program, so nothing in it can stop a run.
  const file = await readMcpFile(root).catch((error: Error) => void notices.push(error.message));
  const trusted = file && (await isTrusted(file, env)) ? file : undefined;
  if (file && !trusted)
    notices.push(
      `The servers in ${MCP_FILE} were not started. To use them, read the file, then run \`agentloop trust\`.`,
    );
  const isWhole = notices.length === 0;

  const entries = Object.entries({ ...(trusted && serversIn(trusted)), ...mcpServers });
  const servers = entries.flatMap(([name, entry]) => {
    try {
      return readEntry(name, entry, Object.hasOwn(mcpServers, name) ? "mcpServers" : MCP_FILE, env) ?? [];
    } catch (error) {
      if (!(error instanceof UnsetVariable)) throw error;
      notices.push(leftOut(name, error));
      return [];
    }
  });
  return {
    servers,
    names: isWhole ? entries.map(([name]) => name) : undefined,
    secrets: servers.flatMap(secretsIn),
    notices,
  };
}

export function leftOut(name: string, error: Error): string {
  return `The run goes on without the MCP server ${name}. ${error.message}`;
}

/** Checks entries, and gives what must be masked wherever they are shown. */
export function secretsOfEntries(entries: object | undefined, source: string, env: Resources["env"]): string[] {
  return Object.entries(entries ?? {}).flatMap(([name, entry]) => {
    try {
      const server = readEntry(name, entry, source, env);
      return server ? secretsIn(server) : [];
    } catch (error) {
      if (error instanceof UnsetVariable) return [];
      throw error;
    }
  });
}

function secretsIn(server: ServerPlan): string[] {
  const pairs: [name: string, value: string][] =
    server.type === "stdio"
      ? [...Object.entries(server.env), ...server.args.flatMap(namedValuesIn)]
      : [...Object.entries(server.headers), ["", server.url]];
  return pairs.flatMap(([name, value]) => secretsOf(name, value));
}

/** An argument is named by the flag before it, or by itself: `--token X`, `KEY=X`, `Authorization: Bearer X`. */
function namedValuesIn(arg: string, index: number, args: readonly string[]): [name: string, value: string][] {
  const [, name = "", value = ""] = /^([\w-]+)[=:](.+)/.exec(arg) ?? [];
  const before = args[index - 1] ?? "";
  return [
    [/^-[\w-]+$/.test(before) && !arg.startsWith("-") ? before : "", arg],
    [name, value],
  ];
}
