import { readLeadingOptions } from "../options.js";

export interface GitCommand {
  subcommand: string;
  args: string[];
  /** Each `-C`, in order. */
  folders: string[];
  /** True when the repository or work tree is named outright, and so need not be the current folder's. */
  isRelocated: boolean;
  /** True when no global option changes which files it sees. */
  isPlain: boolean;
  /** What the subcommand stands for, when `-c` defines it as an alias. */
  alias: string | undefined;
}

/** Reads past git's global options. */
export function readGit(args: readonly string[]): GitCommand {
  const options = readLeadingOptions(args, "-C -c --git-dir --work-tree --namespace --config-env --attr-source");
  const [subcommand = "", ...rest] = options.has("--help", "--version") ? [] : options.operands;
  const key = `alias.${subcommand}=`.toLowerCase();
  return {
    subcommand,
    args: rest,
    folders: options.values("-C"),
    isRelocated: options.has("--git-dir", "--work-tree"),
    isPlain:
      args.slice(0, args.length - options.operands.length).every((arg) => /^(?!-)|^(-[CcP]|--no-pager)$/.test(arg)) &&
      options.values("-c").every((setting) => /^(user|color|advice|safe)\./i.test(setting)),
    alias: options
      .values("-c")
      .findLast((setting) => setting.toLowerCase().startsWith(key))
      ?.slice(key.length),
  };
}
