import { UsageError } from "../../usage-error.js";
import { rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import { readProjectSettings, trust as recordTrust } from "../settings/trust.js";

export default async function trust(invocation: Invocation): Promise<number> {
  const root = rootOf(invocation);
  const file = await readProjectSettings(root);
  if (!file) throw new UsageError(`There is no agentloop.yaml in ${root}, so there is nothing to trust.`);
  await recordTrust(file, invocation.env);
  const { path, settings, profiles } = file;
  const text = [
    `Trusted ${path} until it changes. It sets:`,
    ...describe(settings),
    ...[...profiles].flatMap(([name, values]) => [`With --profile ${name}:`, ...describe(values)]),
  ];
  invocation.output.print({ path, settings, profiles: Object.fromEntries(profiles) }, text.join("\n"));
  return 0;
}

function describe(settings: object): string[] {
  return Object.entries(settings).map(([name, value]) => `  ${name}: ${JSON.stringify(value)}`);
}
