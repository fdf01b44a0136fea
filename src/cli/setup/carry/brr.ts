import { didYouMean } from "../../../usage-error.js";
import { readArguments, readProgram } from "../../../workflow/imports/backend.js";
import { Section } from "../../../workflow/imports/section.js";
import { readYaml } from "../../../workflow/yaml-source.js";
import type { SettingsDraft } from "../draft.js";

/** brr's profiles, each a vendor's agent with its arguments, become ours. */
export function carryBrr(text: string, name: string, draft: SettingsDraft): void {
  const file = new Section(readYaml(text, name, "core"));
  const all = file.section("profiles");
  const backends = all.keys.map((key) => {
    const profile = all.section(key);
    const backend = readArguments(profile, "args", readProgram(profile, "command"));
    if (backend.alias) profile.warn("args", "names a model by its size only. Set model to its id.");
    return { key, ...backend };
  });
  for (const { key, provider, model } of backends) if (provider) draft.profiles.set(key, { provider, model });

  const chosen = file.get("default", "text");
  const usual = backends.find(({ key }) => key.toLowerCase() === chosen?.toLowerCase());
  if (chosen && !usual) file.warn("default", `names no profile.${didYouMean(chosen, all.keys)}`);
  const origin = `the default profile in ${name}`;
  if (usual?.provider) draft.carry("provider", usual.provider, origin);
  if (usual?.model && draft.get("provider") === usual.provider) draft.carry("model", usual.model, origin);
  draft.warnings.push(...file.warnings());
}
