import { resolve } from "node:path";
import manifest from "../../package.json" with { type: "json" };
import type { Fetch } from "../../providers/http/fetch.js";
import type { Tool } from "../../tools/contract.js";
import { sendRequest } from "../http-client.js";
import { toolRules } from "../plan/tool-rules.js";
import type { RunPlace } from "../store/location.js";
import { formatList } from "../units.js";
import { didYouMean, UsageError } from "../usage-error.js";
import type { Flow } from "../workflow/workflow.js";
import { coversTool, parseToolRules } from "../workspace/policy/rules.js";
import { findSecrets } from "../workspace/secrets.js";
import type { ServerPlan } from "./contract.js";
import { leftOut, type McpPlan } from "./plan.js";
import { Server } from "./server.js";
import { prefixOf, wrapTools } from "./tool.js";

interface ServerContext {
  signal: AbortSignal;
  place: Pick<RunPlace, "root" | "env" | "settings">;
  workflow: Flow;
  keys: readonly string[];
  ownTools: readonly Tool[];
}

export interface OpenServers {
  tools: Tool[];
  notices: string[];
  close(): Promise<unknown>;
}

/** Starts the servers together. One that does not start costs a notice, and not the run. */
export async function openServers(plan: McpPlan, around: ServerContext): Promise<OpenServers> {
  const { signal, place, keys, ownTools } = around;
  const { root, settings } = place;
  const bans = parseToolRules(settings.disallowedTools);
  const wanted = plan.servers.filter(({ name }) => !bans.some((rule) => coversTool(rule, `${prefixOf(name)}__`)));
  // A server gets what commands get, and of the secrets only those that its entry names.
  const { env } = await findSecrets({ root, env: place.env, secrets: keys, passEnv: [] });
  const situate = (server: ServerPlan): ServerPlan =>
    server.type === "stdio" ? { ...server, cwd: resolve(root, server.cwd), env: { ...env, ...server.env } } : server;
  const fetch: Fetch = (url, init) => sendRequest(new URL(url), place.env, init);
  const servers = wanted.map((server) => new Server(situate(server), manifest.version, fetch));
  const close = (): Promise<unknown> => Promise.all(servers.map((server) => server.close()));

  const notices: string[] = [];
  const answered = new Set<string>();
  const lists = servers.map(async (server) => {
    const { name } = server.plan;
    try {
      const tools = wrapTools(server, await server.listTools(AbortSignal.any([signal])));
      answered.add(name);
      return tools;
    } catch (error) {
      if (!signal.aborted) notices.push(leftOut(name, error as Error));
      return [];
    }
  });
  const tools = (await Promise.all(lists)).flat();
  try {
    const names = [...ownTools, ...tools].map(({ name }) => name);
    const twice = names.find((name, index) => names.indexOf(name) !== index);
    if (twice) throw new UsageError(`There are two tools named "${twice}". Rename one of their MCP servers.`);
    if (plan.names) checkRules(around, names, plan.names.filter((name) => !answered.has(name)).map(prefixOf));
  } catch (error) {
    await close();
    throw error;
  }
  return { tools, notices, close };
}

/** A mistyped name would leave open the door that the user meant to shut. Nothing is known of an absent server's tools. */
function checkRules({ place, workflow }: ServerContext, names: readonly string[], absent: readonly string[]): void {
  for (const rule of toolRules(place.settings, workflow)) {
    if (!rule.name.startsWith("mcp__") || names.some((name) => coversTool(rule, name))) continue;
    if (absent.some((prefix) => rule.name.startsWith(`${prefix}__`) || coversTool(rule, `${prefix}__`))) continue;
    const hint = didYouMean(rule.name, names) || ` The MCP tools are ${formatList(names, 20) || "none"}.`;
    throw new UsageError(`The tool rule "${rule.text}" names no tool.${hint}`);
  }
}
