import { SERVICES } from "../../../providers/services.js";
import { rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import { readOwnSettings } from "../settings/layers.js";
import { describeProviders, type ProviderFacts } from "../setup/provider-facts.js";
import { table } from "../terminal/text.js";

export default async function providers(invocation: Invocation): Promise<number> {
  const { env, output } = invocation;
  const own = await readOwnSettings(rootOf(invocation), env).catch((error: Error) => {
    output.note(`Warning: the settings are left out. ${error.message}`);
    return {};
  });
  const all = await describeProviders(env, own);
  const rows = all.map((facts) => [
    facts.name,
    facts.ready ? `yes${facts.default ? ", the default" : ""}` : "no",
    facts.defaultModel ?? "-",
    abilities(facts).join(", "),
  ]);
  const notes = all.map((facts) => [`  ${facts.name}`, facts.needs ?? describeLogin(facts)]);
  const text = [
    ...table([["Provider", "Ready", "Default model", "Can"], ...rows]),
    "",
    ...table(notes),
    "",
    "Nothing was contacted. `agentloop doctor --live --provider NAME` tries one.",
  ];
  output.print(all, text.join("\n"));
  return 0;
}

function describeLogin({ name, keySetting, keyVariable }: ProviderFacts): string {
  if (keySetting) return keySetting === "headers" ? "Logs in with a header." : "Gets its key from apiKeyCommand.";
  if (keyVariable) return `Has its key in ${keyVariable}.`;
  if (SERVICES[name]?.isCloud) return "Has its cloud's usual credentials, which may have expired.";
  return name === "chatgpt" ? "Is logged in." : "Needs no key.";
}

function abilities({ can }: ProviderFacts): string[] {
  const names = { tools: "call tools", reasoning: "set reasoning", caching: "cache prompts", prices: "cap cost" };
  return Object.entries(names).flatMap(([ability, name]) => (can[ability as keyof typeof names] ? [name] : []));
}
