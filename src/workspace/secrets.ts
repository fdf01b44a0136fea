import type { WorkspaceOptions } from "./contract.js";
import { readEnvFiles } from "./secrets/env-files.js";
import { createMasker, type Masker } from "./secrets/mask.js";
import { pathFinder } from "./secrets/paths.js";
import { isDistinctive, secretsOf, withoutSecrets } from "./secrets/variables.js";

export type { Masker, MaskStream, Secret } from "./secrets/mask.js";
export { MASK } from "./secrets/shapes.js";

export interface Secrets extends Masker {
  /** The user's environment without its secrets, except those passed by name. */
  readonly env: Readonly<Record<string, string>>;
}

export async function findSecrets(
  options: Pick<WorkspaceOptions, "root" | "env" | "secrets" | "passEnv">,
): Promise<Secrets> {
  const variables = Object.entries(options.env).filter((entry): entry is [string, string] => entry[1] !== undefined);
  const given = options.secrets.map((value) => value.trim()).filter(isDistinctive);
  const found = [...variables, ...(await readEnvFiles(options.root))].flatMap(([name, value]) =>
    secretsOf(name, value).map((secret) => ({ name, value: secret })),
  );
  const masker = createMasker([...given, ...found], pathFinder(options.root));
  return { ...masker, env: withoutSecrets(variables, options.passEnv, masker.mask) };
}
