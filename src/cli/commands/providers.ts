import type { Invocation } from "../command-table.js";
import { describeProviders, type ProviderFacts } from "../setup/provider-facts.js";
import { table } from "../terminal/text.js";

const USUAL_LOGIN = "Has its cloud's usual credentials, which may have expired.";

export default async function providers({ env, output }: Invocation): Promise<number> {
  const all = await describeProviders(env);
  const rows = all.map((facts) => [
    facts.name,
    facts.ready ? `yes${facts.default ? ", the default" : ""}` : "no",
    facts.defaultModel ?? "-",
    abilities(facts).join(", "),
  ]);
  const notes = all.map(({ name, keyVariable, needs }) => [
    `  ${name}`,
    needs ?? (keyVariable ? `Has its key in ${keyVariable}.` : name === "chatgpt" ? "Is logged in." : USUAL_LOGIN),
  ]);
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

function abilities({ can }: ProviderFacts): string[] {
  const names = { tools: "call tools", reasoning: "set reasoning", caching: "cache prompts", prices: "cap cost" };
  return Object.entries(names).flatMap(([ability, name]) => (can[ability as keyof typeof names] ? [name] : []));
}
