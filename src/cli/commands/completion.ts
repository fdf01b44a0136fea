import { parsePlainValue } from "../../plain-value.js";
import { UsageError } from "../../usage-error.js";
import type { Invocation } from "../command-table.js";
import { bashScript } from "../setup/completion/bash.js";
import { fishScript } from "../setup/completion/fish.js";
import { readGrammar } from "../setup/completion/grammar.js";
import { zshScript } from "../setup/completion/zsh.js";

const SCRIPTS = { bash: bashScript, zsh: zshScript, fish: fishScript };

export default async function completion({ output, words }: Invocation): Promise<number> {
  if (!words[0]) throw new UsageError("Name the shell, bash, zsh or fish, as in: source <(agentloop completion zsh)");
  const shell = parsePlainValue(Object.keys(SCRIPTS), words[0], "The shell") as keyof typeof SCRIPTS;
  const script = SCRIPTS[shell](readGrammar());
  output.print({ shell, script }, script);
  return 0;
}
