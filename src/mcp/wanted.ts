import { access } from "node:fs/promises";
import { join } from "node:path";
import type { Resources } from "../options/validate.js";
import { MCP_FILE } from "../store/state-folder.js";
import type { McpPlan } from "./plan.js";

/** Undefined when nothing names a server, and then no other code for them is loaded. */
export async function planMcp(resources: Resources): Promise<McpPlan | undefined> {
  const [file] = await Promise.allSettled([access(join(resources.root, MCP_FILE))]);
  if (!resources.mcpServers && file.status === "rejected") return undefined;
  return (await import("./plan.js")).planServers(resources);
}
