/** Programs whose failure shows in their output, or does not matter. */
const LOOKS =
  /^(?:$|\w+=\S*$|(?:ls|cat|head|tail|grep|egrep|rg|find|fd|sed|awk|sort|uniq|cut|tr|wc|nl|tee|jq|echo|printf|pwd|cd|which|command|type|file|stat|tree|du|df|ps|env|export|date|sleep|true|mkdir|for|if|while|done|fi|\}|git (?:status|log|diff|show|ls-files|branch|grep|blame))(?:\s|$))/;
const NOT_COMMANDS = /<<-? *(["']?)(\w+)\1[\s\S]*?\n\s*\2(?=\n|$)|'[^']*'|"(?:\\.|[^"\\])*"|\\[\s\S]/g;

/** Whether a line that exits with 0 may have run a test, a build or the like that failed. */
export function mayHideFailure(command: string): boolean {
  if (/pipefail|PIPESTATUS|\$\?/.test(command)) return false;
  // After `a || b` the model expects no less, and under `set -e` only a pipe hides anything.
  const separator = /\bset -\w*e/.test(command) ? /(?<!\|)\|(?!\|)/ : /(?<!\|)\|(?!\|)|[;\n]/;
  const parts = command
    .replace(NOT_COMMANDS, "_")
    .replace(/[\s;}]+$/, "")
    .split(separator)
    .slice(0, -1);
  const last = (part: string): string => part.split(/&&|[;\n]/).at(-1) ?? "";
  return parts.some(
    (part) =>
      !LOOKS.test(
        last(part)
          .replace(/^[\s({]*(?:(?:do|then|else)(?:\s+|$))?/, "")
          .trim(),
      ),
  );
}
