import { type CommandGrammar, flagsWithValues, type Offer, spellings } from "./grammar.js";

/** Uses nothing that bash 3.2 lacks, since macOS ships that one, and does not need bash-completion. */
export function bashScript(commands: readonly CommandGrammar[]): string {
  return `_agentloop() {
  local current=\${COMP_WORDS[COMP_CWORD]} command= flag= flags= offer= word i
  for ((i = 1; i < COMP_CWORD; i++)); do
    word=\${COMP_WORDS[i]}
    # Bash splits --flag=value into three words.
    if [[ $word == = ]]; then continue; fi
    if [[ $flag ]]; then flag=; continue; fi
    case $word in
      ${flagsWithValues(commands).join("|")}) flag=$word ;;
      -*) ;;
      *) command=\${command:-$word} ;;
    esac
  done
  if [[ $current == = ]]; then current=; fi
  case $command in
${commands
  .toSorted((a, b) => Number(a.name === "run") - Number(b.name === "run"))
  .map(branch)
  .join("\n")}
  esac
  if [[ -z $flag && $current == -* ]]; then offer=$flags
  elif [[ -z $flag$command ]]; then
    offer="${commands.map(({ name }) => name).join(" ")}"
    [[ $(compgen -W "$offer" -- "$current") ]] || offer=@files
  fi
  COMPREPLY=()
  while IFS= read -r word; do COMPREPLY+=("$word"); done < <(
    case $offer in
      @files) compgen -f -- "$current" ;;
      @folders) compgen -d -- "$current" ;;
      @runs) for word in .agentloop/runs/"$current"*/; do word=\${word%/}; [[ -d $word ]] && echo "\${word##*/}"; done ;;
      *) compgen -W "$offer" -- "$current" ;;
    esac
  )
  if [[ $offer != @* ]]; then compopt +o filenames 2>/dev/null; fi
  return 0
}
complete -o filenames -F _agentloop agentloop`;
}

function branch({ name, operand, flags }: CommandGrammar): string {
  const values = flags.flatMap((flag) =>
    flag.value?.length ? [`        ${spellings(flag).join("|")}) offer=${word(flag.value)} ;;`] : [],
  );
  return `    ${name === "run" ? "*" : name})
      flags="${flags.map(({ long }) => long).join(" ")}"
      case $flag in
        "") offer=${word(operand)} ;;
${values.join("\n")}
      esac ;;`;
}

function word(offer: Offer): string {
  return typeof offer === "string" ? `@${offer}` : `"${offer.join(" ")}"`;
}
