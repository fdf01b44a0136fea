import { shellWord } from "../../../shell-quote.js";
import { type CommandGrammar, flagsWithValues, type Offer, spellings } from "./grammar.js";

const ACTIONS = { files: "_files", folders: "_files -/", runs: "_agentloop_runs" };

/** Works both as a file named _agentloop on fpath and when it is sourced. */
export function zshScript(commands: readonly CommandGrammar[]): string {
  const run = commands.filter(({ name }) => name === "run");
  return `#compdef agentloop
_agentloop_runs() {
  compadd -- .agentloop/runs/*(N/:t)
}
_agentloop_first() {
  local -a names=(
${commands.map(({ name, summary }) => `    ${shellWord(`${name}:${summary}`)}`).join("\n")}
  )
  _describe command names || _files
}
_agentloop() {
  local name= i
  for ((i = 2; i < CURRENT; i++)); do
    case $words[i] in
      ${flagsWithValues(commands).join("|")}) ((i++)) ;;
      -*) ;;
      *) name=$words[i]; break ;;
    esac
  done
  case $name in
${commands.map((command) => branch(command.name, command, "1:command:")).join("\n")}
${run.map((command) => branch("*", command, "1:command:_agentloop_first")).join("\n")}
  esac
}
if [[ $funcstack[1] == _agentloop ]]; then _agentloop "$@"; else compdef _agentloop agentloop; fi`;
}

function branch(pattern: string, { flags, operand }: CommandGrammar, first: string): string {
  const specs = flags.flatMap((flag) =>
    spellings(flag).map((spelling) => {
      const help = `[${flag.help.replace(/[[\]\\]/g, "\\$&")}]`;
      if (!flag.value) return `*${spelling}${help}`;
      return `*${spelling}${spelling === flag.long ? "=" : "+"}${help}:value:${action(flag.value)}`;
    }),
  );
  const words = [...specs, first, `*:argument:${action(operand)}`].map(shellWord);
  return `    ${pattern}) _arguments \\\n      ${words.join(" \\\n      ")} ;;`;
}

function action(offer: Offer): string {
  if (typeof offer === "string") return ACTIONS[offer];
  return offer.length > 0 ? `(${offer.join(" ")})` : " ";
}
