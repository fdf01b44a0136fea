import { gitVariables } from "../git-variables.js";
import { askProgram } from "../programs.js";
import { bubblewrap } from "./bubblewrap.js";
import { planCaches } from "./caches.js";
import type { Launch, Launcher, PrivateTmp, Rule, Setting } from "./contract.js";
import { tryBubblewrap } from "./first-trial.js";
import { createGuard } from "./guard.js";
import { findProgram } from "./paths.js";
import { privateTmp, tmpRules } from "./private-tmp.js";
import { currentRules, findLayout, type Layout } from "./rules.js";
import { seatbelt } from "./seatbelt.js";

const NOT_INSTALLED =
  "bubblewrap is not installed. Install it with: sudo apt install bubblewrap (or the same package with dnf, pacman or apk).";

export interface Sandbox {
  launchers: Launcher[];
  privateTmp?(): Promise<PrivateTmp | undefined>;
}

/** The ways to start a sandbox here, best first, or why there is none. Building one is left to the first command. */
export async function findSandbox(setting: Setting): Promise<Sandbox | { reason: string }> {
  const isMac = process.platform === "darwin";
  const program = await findProgram(isMac ? "sandbox-exec" : "bwrap", setting.options);
  if (!program) return { reason: isMac ? "sandbox-exec did not start: it was not found." : NOT_INSTALLED };
  if (isMac) {
    const launcher = await macLauncher(program, setting, await findLayout(setting));
    const { failure } = await askProgram(program, [...(await launcher()).args, "-c", ":"], {});
    return failure ? { reason: `sandbox-exec did not start: ${failure}.` } : { launchers: [launcher] };
  }
  const [{ failure, faults }, layout] = await Promise.all([tryBubblewrap(program, setting), findLayout(setting)]);
  if (failure) return { reason: await (await import("./advice.js")).adviseOnBubblewrap(program, failure) };
  for (const fault of faults) setting.options.onFault?.(fault);
  // Worked out once, so that commands and file tools agree on it.
  let found: ReturnType<typeof privateTmp> | undefined;
  const tmp = () => (found ??= privateTmp(setting, layout.writable));
  const mounts = async (): Promise<Rule[]> => tmpRules(await tmp(), layout.writable);
  // Overlays need bubblewrap 0.11 and a kernel that allows them.
  const launchers = [true, false].map((canOverlay) => linuxLauncher(program, setting, layout, canOverlay, mounts));
  return { launchers, privateTmp: tmp };
}

function linuxLauncher(
  program: string,
  setting: Setting,
  layout: Layout,
  canOverlay: boolean,
  tmpMounts: () => Promise<Rule[]>,
): Launcher {
  const plan = () => Promise.all([planCaches(setting, canOverlay), tmpMounts()]);
  let fixed: ReturnType<typeof plan> | undefined;
  return async (): Promise<Launch> => {
    fixed ??= plan();
    const [[caches, tmp], current] = await Promise.all([fixed, currentRules(layout, setting)]);
    const rules = [...tmp, ...caches.rules, ...current];
    const inside = withVariables(setting, caches.env);
    const [launch, guard] = await Promise.all([
      bubblewrap(program, inside, rules),
      createGuard(layout, rules, setting),
    ]);
    return { ...launch, guard };
  };
}

async function macLauncher(program: string, setting: Setting, layout: Layout): Promise<Launcher> {
  const caches = await planCaches(setting, false);
  const inside = withVariables(setting, caches.env);
  return async () => seatbelt(program, inside, [...caches.rules, ...(await currentRules(layout, setting))]);
}

function withVariables(setting: Setting, cacheVariables: Record<string, string>): Setting {
  const { env } = setting;
  // Signing keys are hidden, so a commit or a tag that had to be signed would fail.
  const unsigned = gitVariables(env, { "commit.gpgsign": "false", "tag.gpgsign": "false" });
  // Root's tar restores owners by default, which takes a capability.
  const tar = process.getuid?.() === 0 && { TAR_OPTIONS: `--no-same-owner ${env.TAR_OPTIONS ?? ""}`.trim() };
  return { ...setting, env: { ...env, ...cacheVariables, ...unsigned, ...tar } };
}
