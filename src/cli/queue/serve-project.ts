// The settings under which a worker runs a project's jobs: the layers of a run, with the project's defaults among them.
import { join } from "node:path";
import type { Given } from "../../options/contract.js";
import { loosenings } from "../../options/loosening.js";
import { OPTIONS } from "../../options/table.js";
import { CAPPED, isGitUrl, type ServedProject, tighterCaps } from "../../worker/project.js";
import { exists } from "../../workspace/disk.js";
import type { Invocation } from "../command-table.js";
import { parseSettingsFile, readProjectSettings, type SettingsFile } from "../settings/file.js";
import { type Flags, merge, stackLayers, vet } from "../settings/layers.js";
import type { ListedProject } from "../settings/queue-file.js";
import type { QueuePlace } from "./locate.js";

const FOR_CLONE = "To allow that, set it among the project's \"defaults\" in the worker's own settings.";

/** The options of a run among a command's flags. */
export function runFlagsOf({ options }: Invocation): Flags {
  const isRuns = (name: string): boolean => name === "profile" || (name !== "cwd" && Object.hasOwn(OPTIONS, name));
  return Object.fromEntries(Object.entries(options).filter(([name]) => isRuns(name)));
}

export function serveProject(
  { name, repository, base, defaults, caps, file: listing }: ListedProject,
  { userFile }: QueuePlace,
  flags: Flags,
  env: Invocation["env"],
): ServedProject {
  return {
    name,
    repository,
    base,
    // A limit on the worker's command line is meant to hold.
    caps: tighterCaps(caps, Object.fromEntries(CAPPED.map((limit) => [limit, flags[limit]]))),
    async settingsIn(folder, readCommitted) {
      const isCheckout = !isGitUrl(repository) && (await exists(join(repository, ".git")));
      const committed = isCheckout ? undefined : await readCommitted();
      const own = isCheckout
        ? await readProjectSettings(join(repository, folder))
        : committed && (await parseSettingsFile(committed.text, committed.path));
      const owners = listing === userFile || listing?.path === own?.path ? [userFile] : [userFile, listing];
      const ofProject = { settings: defaults, source: () => `the project ${name}` };
      const under = merge(stackLayers(flags, { owners }, env).layers);
      const projectFile = own && !isCheckout ? tamed(own, under) : own;
      const stack = stackLayers(flags, { owners, projectFile, beforeVariables: ofProject }, env);
      const { options, unsandboxedError, ignored } = await vet(stack, env, isCheckout ? undefined : FOR_CLONE);
      const ofClone = `${own?.path} sets commands, and this worker has no sandbox to hold them. Install one, or start the worker with --sandbox off.`;
      if (isCheckout || !unsandboxedError) return { defaults: options, unsandboxedError, ignored };
      return { defaults: options, ignored, unsandboxedError: options.sandbox === "off" ? undefined : ofClone };
    },
  };
}

/** Nobody can trust a file in a worker's clone, so what would need that is left out. */
function tamed(file: SettingsFile, base: Given): SettingsFile {
  const tame = (settings: Given): Given => {
    const reaching: string[] = [...loosenings(settings, base), ...loosenings(settings, {})];
    return Object.fromEntries(Object.entries(settings).filter(([name]) => !reaching.includes(name)));
  };
  const profiles = new Map([...file.profiles].map(([name, settings]) => [name, tame(settings)]));
  return { ...file, settings: tame(file.settings), profiles };
}
