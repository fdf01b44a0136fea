import { registrySettings } from "../hidden-paths.js";
import type { Launch, Rule, Setting } from "./contract.js";
import { resolveLinks } from "./paths.js";

/** Java reaches 127.0.0.1 through an IPv6 socket, and macOS does not take that address for loopback. */
const JAVA_ON_IPV4 = "-Djava.net.preferIPv4Stack=true";

/** The macOS sandbox. Its profile shows in the process list, so it holds paths and nothing else of the user's. */
export async function seatbelt(program: string, setting: Setting, rules: readonly Rule[]): Promise<Launch> {
  const env = { ...setting.env };
  // No file can be put in another's place here, so tools are pointed at their settings without logins.
  for (const { path, variable } of registrySettings(setting.options.env)) {
    const resolved = await resolveLinks(path);
    const standIn = rules.find((rule) => rule.path === resolved)?.standIn;
    if (variable && standIn) env[variable] = standIn;
  }
  if (setting.options.network !== "on") env.JAVA_TOOL_OPTIONS = `${JAVA_ON_IPV4} ${env.JAVA_TOOL_OPTIONS ?? ""}`.trim();
  const { seatbeltProfile } = await import("./seatbelt/profile.js");
  return { file: program, args: ["-p", await seatbeltProfile(setting, rules), setting.shell], env, inputs: [] };
}
