import { readOptions } from "../options.js";
import { matchesWildcard, names } from "../text.js";
import { SOME_NAME } from "./marks.js";
import { UnreadableError } from "./state.js";

/** Something that `find` or `fd` does to the entries it picks. `paths` stands for those entries. */
export type FindAction = { paths: string[] } & ({ kind: "delete" | "print" } | { kind: "run"; argv: string[] });

const NAME_TESTS = names("-name -iname -path -ipath -wholename -iwholename -lname");
const OTHER_TESTS = names(`-regex -iregex -mtime -mmin -atime -amin -ctime -cmin -newer -newermt -size -perm -inum
  -samefile -links -xtype`);
const RUNNERS = names("-exec -execdir -ok -okdir");
const MAX_SIZE = 50_000;
const EVERYTHING = ["*"];

/** Bracketed tests. Each pick is a list of names below the starting points; undefined picks everything. */
interface Group {
  inherited: string[] | undefined;
  current: string[] | undefined;
  alternatives: string[];
  negated: boolean;
}

export function findActions(args: readonly string[]): FindAction[] {
  const first = args.findIndex((arg) => !/^(-[HLPEXdsx]|-O\d|--)$/.test(arg));
  const rest = first < 0 ? [] : args.slice(first);
  const end = rest.findIndex((arg) => /^(-.|[(!]$)/.test(arg));
  const [given, tokens] = end < 0 ? [rest, []] : [rest.slice(0, end), rest.slice(end)];
  if (given.length * tokens.length > MAX_SIZE) throw new UnreadableError("has a find with too many paths and tests");
  const folders = (given.length > 0 ? given : ["."]).map((start) => start.replace(/\/$/, ""));
  const followsLinks = args.includes("-L") || args.includes("-follow");
  const starts = followsLinks ? folders.flatMap((start) => [start, `${start}/*`]) : folders;
  return readExpression(tokens, (picked = EVERYTHING) =>
    starts.flatMap((start) => picked.map((name) => `${start}/${name}`)),
  );
}

function readExpression(tokens: readonly string[], below: (picked: string[] | undefined) => string[]): FindAction[] {
  const actions: FindAction[] = [];
  const outer: Group[] = [];
  let group: Group = { inherited: undefined, current: undefined, alternatives: [], negated: false };
  let negated = false;
  const narrow = (picked: string[], isNegated: boolean): void => {
    if (!isNegated && !picked.includes("*") && !group.current?.includes(".git")) group.current = picked;
  };
  const picks = (): string[] => [...new Set([...group.alternatives, ...(group.current ?? EVERYTHING)])];

  for (let index = 0; index < tokens.length; index++) {
    const token = tokens[index] ?? "";
    if (token === "(") {
      outer.push(group);
      group = { inherited: group.current, current: group.current, alternatives: [], negated };
    } else if (token === ")") {
      const [picked, isNegated] = [picks(), group.negated];
      group = outer.pop() ?? group;
      narrow(picked, isNegated);
    } else if (["-o", "-or", ","].includes(token)) {
      group = { ...group, alternatives: picks(), current: group.inherited };
    } else if (NAME_TESTS.has(token)) narrow(pickedBy(tokens[++index] ?? "*"), negated);
    else if (OTHER_TESTS.has(token))
      narrow([".*", "+0"].includes(tokens[++index] ?? "") ? EVERYTHING : [SOME_NAME], negated);
    else if (token === "-empty" || (token === "-type" && tokens[index + 1] === "l")) narrow([SOME_NAME], negated);
    else if (token === "-delete") actions.push({ kind: "delete", paths: below(group.current) });
    else if (token === "-print" || token === "-print0") actions.push({ kind: "print", paths: below(group.current) });
    else if (RUNNERS.has(token)) {
      const argv: string[] = [];
      while (++index < tokens.length && tokens[index] !== ";" && !(tokens[index] === "+" && argv.at(-1) === "{}")) {
        argv.push(tokens[index] ?? "");
      }
      actions.push({ kind: "run", argv, paths: below(group.current) });
      // A search by content picks entries, as a test does.
      if (argv[0] === "grep") narrow([SOME_NAME], negated);
    }
    negated = token === "!" || token === "-not";
  }
  return actions.length > 0 ? actions : [{ kind: "print", paths: below(picks()) }];
}

export function fdAction(args: readonly string[]): FindAction {
  const split = args.findIndex((arg) => ["-x", "-X", "--exec", "--exec-batch"].includes(arg));
  const options = readOptions(
    split < 0 ? args : args.slice(0, split),
    "-e -t -d -E --extension --type --exclude --max-depth",
  );
  const [pattern = ".", ...starts] = options.operands;
  const picksAll = ["", ".", ".*", "*"].includes(pattern) && !options.has("-e", "--extension");
  const paths = (starts.length > 0 ? starts : ["."]).map((start) => `${start}/${picksAll ? "*" : SOME_NAME}`);
  if (split < 0) return { kind: "print", paths };
  const argv = args.slice(split + 1);
  return { kind: "run", paths, argv: argv.some((arg) => arg.includes("{}")) ? argv : [...argv, "{}"] };
}

function pickedBy(pattern: string): string[] {
  const plain = pattern.replace(/^[.*]\//, "");
  if ((plain.includes("*") && /^[*?/]+$/.test(plain)) || plain === "*.*") return EVERYTHING;
  const state = [".git", ".agentloop"].find((name) => matchesWildcard(plain, name) || plain === `${name}/*`);
  return [state ?? SOME_NAME];
}
