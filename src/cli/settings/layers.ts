import { join } from "node:path";
import { OPTION_NAMES, OPTIONS } from "../../run/option-table.js";
import { loosenings, overlay } from "../../run/settings.js";
import { userSettingsFolder } from "../../run/state-folder.js";
import type { Given } from "../../run/validate.js";
import { parseValue } from "../../run/values.js";
import { didYouMean, UsageError } from "../../usage-error.js";
import type { Invocation } from "../command-table.js";
import { findOption, readSettingsFile } from "./file.js";
import { isTrusted, readProjectSettings } from "./trust.js";

const PREFIX = "AGENTLOOP_";

export interface Layered {
  options: Given;
  /** Set when the checks come from a project file that is not trusted: the error if no sandbox holds them. */
  unsandboxedError?: string;
}

/** Flags over variables, over the project's file, over the user's. */
export async function layerSettings(flags: Given, root: string, env: Invocation["env"]): Promise<Layered> {
  const userFiles = ["config.yaml", "config.yml"].map((name) => join(userSettingsFolder(env), name));
  const [userFile, projectFile] = await Promise.all([readSettingsFile(userFiles), readProjectSettings(root)]);
  const [user, project, variables] = [userFile?.settings ?? {}, projectFile?.settings ?? {}, readVariables(env)];
  const options = [project, variables, flags].reduce(overlay, user);
  if (!projectFile || (await isTrusted(projectFile, env))) return { options };

  const own = overlay(variables, flags);
  const fix = "Read the file, then run `agentloop trust`.";
  const reaching = loosenings(project, user).filter((name) => options[name] !== undefined && own[name] === undefined);
  if (reaching.length > 0) {
    throw new UsageError(
      `${projectFile.path} sets ${reaching.join(", ")}, which a project may do only once you trust it. ${fix}`,
    );
  }
  if (!project.checks?.length || own.checks) return { options };
  return {
    options,
    unsandboxedError: `${projectFile.path} sets checks, which would run outside any sandbox here. ${fix}`,
  };
}

function readVariables(env: Invocation["env"]): Given {
  const names = OPTION_NAMES.filter((name) => OPTIONS[name].flag !== false && name !== "prompt");
  const settings: Record<string, unknown> = {};
  for (const [variable, value] of Object.entries(env)) {
    if (!variable.startsWith(PREFIX) || !value) continue;
    const name = findOption(variable.slice(PREFIX.length), names);
    if (name) settings[name] = parseValue(OPTIONS[name].kind, value, variable);
    else refuseSlip(variable, names);
  }
  return settings;
}

/** Others may use the prefix for their own ends, but a mistyped limit must not pass for no limit. */
function refuseSlip(variable: string, names: readonly string[]): void {
  const limits = names
    .filter((name) => name.startsWith("max"))
    .map((name) => PREFIX + name.replace(/[A-Z]/g, "_$&").toUpperCase());
  if (variable.startsWith(`${PREFIX}MAX`))
    throw new UsageError(`Unknown variable ${variable}.${didYouMean(variable, limits)}`);
}
