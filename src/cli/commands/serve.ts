import { once } from "node:events";
import type { Invocation } from "../command-table.js";
import { openDashboard } from "../dashboard/open.js";

export default async function serve(invocation: Invocation): Promise<number> {
  const { output } = invocation;
  const { url } = await openDashboard(invocation);
  const stopped = Promise.race(["SIGINT", "SIGTERM"].map((signal) => once(process, signal)));
  output.print({ url }, url);
  output.note("Whoever has this address can read and steer your runs. Ctrl+C ends the dashboard, and no run.");
  await stopped;
  process.exit(0);
}
