import { type CommandGrammar, flagsWithValues, type Offer } from "./grammar.js";

const OFFERS = {
  files: "-F",
  folders: "-a '(__fish_complete_directories)'",
  runs: "-a '(__agentloop_runs)'",
};

export function fishScript(commands: readonly CommandGrammar[]): string {
  const names = commands.map(({ name }) => name);
  const header = `function __agentloop_command
  set -l is_value 0
  for word in (commandline -opc)[2..-1]
    if test $is_value = 1
      set is_value 0
    else if contains -- $word ${flagsWithValues(commands).join(" ")}
      set is_value 1
    else if not string match -q -- '-*' $word
      contains -- $word ${names.join(" ")}; and echo $word; or echo run
      return
    end
  end
  echo none
end
function __agentloop_in
  contains -- (__agentloop_command) $argv
end
function __agentloop_runs
  for folder in .agentloop/runs/*/
    basename -- $folder
  end
end
complete -c agentloop -e
complete -c agentloop -f`;
  return [header, ...commands.flatMap(rules)].join("\n");
}

function rules({ name, summary, operand, flags }: CommandGrammar): string[] {
  const complete = (command: string, ...parts: (string | undefined)[]): string =>
    [`complete -c agentloop -n '__agentloop_in ${command}'`, ...parts].filter(Boolean).join(" ");
  const inside = name === "run" ? "run none" : name;
  return [
    complete("none", `-a ${name} -d ${quote(summary)}`),
    ...(operand.length > 0 ? [complete(inside, offered(operand))] : []),
    ...flags.map(({ long, short, help, value }) =>
      complete(
        inside,
        `-l ${long.slice(2)}`,
        short && `-s ${short.slice(1)}`,
        value && `${value === "files" ? "-r" : "-x"} ${offered(value)}`.trimEnd(),
        `-d ${quote(help)}`,
      ),
    ),
  ];
}

function offered(offer: Offer): string {
  if (typeof offer === "string") return OFFERS[offer];
  return offer.length > 0 ? `-a '${offer.join(" ")}'` : "";
}

function quote(text: string): string {
  return `'${text.replace(/['\\]/g, "\\$&")}'`;
}
