import { UsageError } from "../../usage-error.js";
import { rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import { readProjectSettings, trust as recordTrust } from "../settings/trust.js";

export default async function trust(invocation: Invocation): Promise<number> {
  const root = rootOf(invocation);
  const file = await readProjectSettings(root);
  if (!file) throw new UsageError(`There is no agentloop.yaml in ${root}, so there is nothing to trust.`);
  await recordTrust(file, invocation.env);
  const settings = Object.entries(file.settings).map(([name, value]) => `  ${name}: ${JSON.stringify(value)}`);
  const text = [`Trusted ${file.path} until it changes. It sets:`, ...settings].join("\n");
  invocation.output.print({ path: file.path, settings: file.settings }, text);
  return 0;
}
