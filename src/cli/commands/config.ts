import { serviceOf } from "../../../providers/services.js";
import { firstSet } from "../../../providers/setup.js";
import { maskStrings } from "../../journal/masking.js";
import { secretsOfEntries } from "../../mcp/plan.js";
import type { OptionName } from "../../options/contract.js";
import { writtenSecrets } from "../../options/headers.js";
import { withDefaults } from "../../options/settings.js";
import { OPTIONS } from "../../options/table.js";
import { isRecord } from "../../plain-value.js";
import { abbreviate, formatDuration } from "../../units.js";
import { didYouMean, UsageError } from "../../usage-error.js";
import { withoutUrlLogins } from "../../workspace/secrets/variables.js";
import { findSecrets } from "../../workspace/secrets.js";
import { rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import { FILE_OPTIONS, findOption } from "../settings/file.js";
import { merge, readLayers, type SettingsLayer, tighten, vet } from "../settings/layers.js";
import { settingsSchema } from "../settings/schema.js";
import { tryChoosing } from "../setup/provider-facts.js";
import { table } from "../terminal/text.js";

interface Setting {
  /** Durations are in milliseconds. Null when it is not set. */
  value: unknown;
  source: string;
}

export default async function config(invocation: Invocation): Promise<number> {
  const { env, options, output, words } = invocation;
  if (words[0] === "schema") {
    output.print(settingsSchema(), JSON.stringify(settingsSchema(), null, 2));
    return 0;
  }
  const names = words[0] === undefined ? FILE_OPTIONS : [nameOf(words[0])];
  const root = rootOf(invocation);
  const stack = await readLayers(options, root, env);
  await vet(stack, env).catch((error: Error) => output.note(`Warning: a run would be refused. ${error.message}`));

  const { layers, ignored } = await tighten(stack, env);
  if (ignored) output.note(`Warning: ${ignored}`);

  const all = resolveSettings(layers, env);
  const { notifySlack = [], notifyWebhook = [], mcpServers, headers } = merge(stack.layers);
  const secrets = [
    notifySlack,
    notifyWebhook,
    writtenSecrets(headers),
    secretsOfEntries(mcpServers, "mcpServers", env),
  ].flat();
  const { mask } = await findSecrets({ root, env, secrets, passEnv: [] });
  const shown = maskStrings(
    names.map((name): [OptionName, Setting] => [name, all(name)]),
    (text) => withoutUrlLogins(mask(text)),
  );
  // What someone chose comes before the defaults.
  const rows = shown
    .toSorted(([, a], [, b]) => Number(a.source === "default") - Number(b.source === "default"))
    .map(([name, { value, source }]) => [name, describe(name, value), source]);
  output.print(Object.fromEntries(shown), table([["Setting", "Value", "From"], ...rows]).join("\n"));
  return 0;
}

function nameOf(word: string): OptionName {
  const name = findOption(word, FILE_OPTIONS);
  if (name) return name;
  const hint = didYouMean(word, [...FILE_OPTIONS, "schema"]) || " `agentloop config` lists them.";
  throw new UsageError(`There is no setting "${abbreviate(word, 60)}".${hint}`);
}

function resolveSettings(layers: readonly SettingsLayer[], env: Invocation["env"]): (name: OptionName) => Setting {
  const given = merge(layers);
  const values = withDefaults(given);
  const { choice } = tryChoosing(given, env);
  return (name) => {
    const sources = layers.filter(({ settings }) => settings[name] !== undefined).map((layer) => layer.source(name));
    const { addsUp } = OPTIONS[name];
    if (given[name] !== undefined) {
      const isSum = addsUp || isRecord(given[name]);
      return { value: given[name], source: sources.slice(isSum ? 0 : -1).join(" and ") };
    }
    if (choice && (name === "provider" || name === "model" || name === "baseUrl")) {
      const { provider, model, baseUrl } = choice;
      const service = serviceOf(choice);
      const keyVariable = firstSet(env, service?.keyVariables ?? [])?.name;
      const implied = {
        provider: { value: provider, source: given.model ? "the model" : `${keyVariable} being set` },
        model: { value: model, source: "the provider's default" },
        baseUrl: {
          value: baseUrl ?? null,
          source: firstSet(env, [service?.urlVariable ?? ""])?.name ?? "the provider's default",
        },
      };
      return implied[name];
    }
    return { value: values[name] ?? null, source: "default" };
  };
}

function describe(name: OptionName, value: unknown): string {
  const { kind } = OPTIONS[name];
  if (typeof value === "number" && (kind === "duration" || kind === "pause")) return formatDuration(value);
  const text = typeof value === "object" ? JSON.stringify(value) : String(value);
  return ["null", "[]", "{}"].includes(text) && name !== "allowedTools" ? "-" : value === null ? "all" : text;
}
