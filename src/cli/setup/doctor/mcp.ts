import { planMcp } from "../../../mcp/wanted.js";
import { plural } from "../../../units.js";
import { findSecrets } from "../../../workspace/secrets.js";
import type { Setup } from "./examination.js";
import { type DoctorFinding, examine, fail, ok, warn } from "./finding.js";

/** Starts the servers as a run would, and stops them again. A project without any gets no line. */
export async function* probeMcp({ settings, resources, workflow }: Setup): AsyncGenerator<DoctorFinding> {
  const planned = planMcp(resources);
  if (!(await planned.catch(() => true))) return;
  yield await examine("MCP", async () => {
    const plan = await planned;
    if (!plan?.servers.length) return plan?.notices.length ? warn(plan.notices.join(" ")) : ok("No server is on.");
    const { root, env } = resources;
    const { openServers } = await import("../../../mcp/open.js");
    const { tools, notices, close } = await openServers(plan, {
      signal: new AbortController().signal,
      place: { root, env, settings },
      workflow,
      keys: [],
      ownTools: [],
    });
    await close();
    const { mask } = await findSecrets({ root, env, secrets: plan.secrets, passEnv: [] });
    const problems = mask([...plan.notices, ...notices].join(" "));
    if (problems) return notices.length > 0 ? fail(problems) : warn(problems);
    return ok(
      `The model gets ${plural(tools.length, "tool")} from ${plan.servers.map(({ name }) => name).join(", ")}.`,
    );
  });
}
