import type { Environment } from "../../workspace/contract.js";
import { startProgram } from "../../workspace/programs.js";
import { canAsk } from "../questions.js";

/** Only where a person sits at this machine. The address is printed too, so a failure needs no word. */
export async function openBrowser(url: string, env: Environment, root: string): Promise<void> {
  const isMac = process.platform === "darwin";
  if (!canAsk() || env.SSH_CONNECTION || !(isMac || env.DISPLAY || env.WAYLAND_DISPLAY)) return;
  const options = { env, untrusted: [root], stdio: ["ignore", "ignore", "ignore"] } as const;
  const opener = await startProgram(isMac ? "/usr/bin/open" : "xdg-open", [url], options).catch(() => undefined);
  // It may last as long as the browser that it starts.
  opener?.child.unref();
}
