// Reads a git command that throws work away, with what its line does first, as a question of whose work that is.
import { isAbsolute } from "node:path";
import { isWithin } from "../disk.js";
import type { Discard, Loss, PolicyOptions, Restore } from "./contract.js";
import { readGitCall } from "./guards/git.js";
import { followLinks } from "./links.js";
import { pathFrom } from "./shell/builtins.js";
import { isUnknown, isVague, SOME_NAME } from "./shell/marks.js";
import type { ProgramCall } from "./shell/state.js";
import { names } from "./text.js";

type GitCall = NonNullable<ReturnType<typeof readGitCall>>;

const LOOKS =
  names(`cd pushd popd pwd echo printf true false : test [ set export local read exit cat head tail wc ls grep
  rg diff cut tr which`);
const GIT_LOOKS = names("status diff log show rev-parse ls-files ls-tree cat-file grep blame describe merge-base");
/** These change the index or HEAD, and bring in no uncommitted work but a stash's. */
const GIT_CHANGES = names(`add commit reset restore checkout switch stash clean rm apply branch tag fetch pull merge
  rebase cherry-pick revert worktree`);
const MOVERS = names("mv ln rsync");
/** With any other option, git may reach further than can be worked out. */
const KNOWN_OPTIONS: Readonly<Record<string, RegExp>> = {
  checkout: /^(-[qf]+|--(quiet|force|ours|theirs))$/,
  switch: /^(-[qfd]+|--(quiet|force|discard-changes|detach))$/,
  restore: /^(-[qSW]+|-s.*|--(quiet|staged|worktree|ours|theirs|source(=.*)?))$/,
  reset: /^(-q|--(quiet|hard|merge))$/,
  clean: /^(-[qfdxX]+|-e.*|--(quiet|force|exclude(=.*)?))$/,
  stash: /^(-[quk]+|-m.*|--(quiet|include-untracked|keep-index|index|message(=.*)?))$/,
  worktree: /^(-f+|--force)$/,
  show: /^$/,
};

/** What stands against running `call` after `earlier`. Undefined when all that it throws away is the run's own. */
export async function lossOf(
  call: ProgramCall,
  earlier: readonly ProgramCall[],
  options: PolicyOptions,
): Promise<Loss | undefined> {
  const git = readGitCall(call);
  if (!git || !options.usersLoss) return { kind: "unknown" };
  const before = earlier.filter((each) => !onlyLooks(each));
  const discards = await readAlone(git, options);
  if (!discards) return { kind: "unknown" };
  for (const discard of discards) {
    const inLine = await readAfter(discard, before);
    if (!inLine) return { kind: "order" };
    for (const each of inLine) {
      const loss = await options.usersLoss(each);
      if (loss) return loss.kind === "unknown" && before.length > 0 ? { kind: "order" } : loss;
    }
  }
  return undefined;
}

async function readAlone(git: GitCall, { tempDir }: PolicyOptions): Promise<Discard[] | undefined> {
  const cwd = await folderOf(git);
  if (cwd === undefined) return undefined;
  const { has, operands, afterDashes, values } = git.options;
  const [first, second] = operands;
  const restore = (more: Partial<Restore>, given: readonly string[] = []): Discard[] | undefined => {
    const paths = pathspecs(given);
    return paths && !isVague(more.source ?? "") ? [{ action: "restore", cwd, paths, ...more }] : undefined;
  };
  switch (git.subcommand) {
    case "reset":
      return second === undefined ? restore({ source: first ?? "HEAD", moves: "branch" }) : undefined;
    case "switch":
      return first && second === undefined ? restore({ source: first, moves: "head" }) : undefined;
    case "restore":
      return restore(
        { source: values("-s", "--source").at(-1) ?? (has("-S", "--staged") ? "HEAD" : undefined) },
        operands,
      );
    case "checkout": {
      const isForced = has("-f", "--force");
      if (first === undefined) return restore({ source: "HEAD", moves: "head" });
      if (!afterDashes) {
        const mayBeAnyCommit =
          first === "-" || first.includes("...") || (first.includes(SOME_NAME) && !first.includes("/"));
        return mayBeAnyCommit ? undefined : restore({ keepsOthers: true, ambiguous: { isForced } }, operands);
      }
      const [source, ...more] = operands.slice(0, operands.length - afterDashes.length);
      if (more.length > 0) return undefined;
      return restore(afterDashes.length > 0 ? { source, keepsOthers: true } : { source, moves: "head" }, afterDashes);
    }
    case "show":
      return restore(
        { source: "HEAD" },
        git.call.writes.filter((path) => !path.startsWith("/dev/")),
      );
    case "clean": {
      const [paths, excluded] = [pathspecs(operands), values("-e", "--exclude")];
      const letters = git.args.flatMap((arg) => (arg === "--force" ? "f" : /^-[qfdxX]+$/.test(arg) ? [...arg] : []));
      const flags = [
        ...letters.filter((letter) => "fdxX".includes(letter)).map((letter) => `-${letter}`),
        ...excluded.map((pattern) => `--exclude=${pattern}`),
      ];
      return paths && !excluded.some(isUnknown) ? [{ action: "clean", cwd, paths, flags }] : undefined;
    }
    case "stash": {
      const at = first === "clear" ? Infinity : stashNumber(second);
      return at === undefined ? undefined : [{ action: "drop", cwd, from: first === "clear" ? 0 : at, to: at }];
    }
    case "worktree": {
      const path = pathFrom(cwd, second ?? ".");
      if (isWithin(await followLinks(path), tempDir)) return [];
      if (second === undefined || isVague(second)) return undefined;
      return [{ action: "remove", cwd, name: second, path: await followLinks(path) }];
    }
    default:
      return undefined;
  }
}

/** The same discard once these calls have run, which may or may not have worked. */
async function readAfter(discard: Discard, before: readonly ProgramCall[]): Promise<Discard[] | undefined> {
  const gits = before.flatMap((call) => readGitCall(call) ?? []);
  if (before.some(({ program }) => MOVERS.has(program)) || !gits.every(isForeseeable)) return undefined;
  if (discard.action === "remove") return [discard];
  const stashing = (...actions: string[]): GitCall[] =>
    gits.filter((git) => git.subcommand === "stash" && actions.includes(stashAction(git)));
  const changes = gits.filter((git) => !onlyRestores(git));
  if (discard.action === "clean") {
    // Any program might rewrite the rules that keep the user's ignored files safe, and no checkpoint holds those.
    const isPlain = (call: ProgramCall): boolean =>
      ![...call.args, ...call.writes].some((word) => /\.git|\.\*/.test(word) || isUnknown(word)) &&
      (["git", "rm", "touch", "mkdir"].includes(call.program) || LOOKS.has(call.program));
    return changes.length === 0 && before.every(isPlain) ? [{ ...discard, afterRestore: gits.length > 0 }] : undefined;
  }

  const hasAdded = gits.some(({ subcommand }) => subcommand === "add");
  const pushed: Restore[] = [];
  for (const git of stashing("push", "save")) {
    const { operands, has } = git.options;
    const cwd = await folderOf(git);
    const paths = pathspecs(operands[0] === "save" ? [] : operands.slice(Number(operands[0] === "push")));
    if (cwd === undefined || !paths) return undefined;
    const unsettled = hasAdded || has("-u", "--include-untracked") ? "untracked" : "tracked";
    pushed.push({ action: "restore", cwd, source: "HEAD", paths, unsettled });
  }
  const taken = stashing("pop", "apply", "drop");
  const deepest = Math.max(0, ...taken.map((git) => stashNumber(git.options.operands[1]) ?? Infinity));
  const { cwd } = discard;
  if (discard.action === "drop") {
    const [from, to] = [Math.max(0, discard.from - pushed.length), discard.to + taken.length];
    // What the line takes out of one stash may go into another.
    const refills = pushed.length > 0 && taken.length > 0;
    return [...pushed, refills ? { ...discard, from: 0, to: to + deepest } : { ...discard, from, to }];
  }
  if (changes.length === 0) return [discard];
  const popped: Discard[] =
    stashing("pop").length > 0
      ? [{ action: "drop", cwd, from: 0, to: deepest + taken.length - 1, isPopped: true }]
      : [];
  return [...popped, { ...discard, unsettled: hasAdded ? "untracked" : "tracked" }];
}

function onlyLooks(call: ProgramCall): boolean {
  if (call.writes.some((path) => !path.startsWith("/dev/"))) return false;
  const git = readGitCall(call);
  if (!git) return call.delegates || call.program === "" || LOOKS.has(call.program);
  const lists = ["stash", "worktree"].includes(git.subcommand) && /^(list|show)$/.test(git.options.operands[0] ?? "");
  return lists || GIT_LOOKS.has(git.subcommand);
}

function isForeseeable(git: GitCall): boolean {
  const { subcommand, options } = git;
  if (subcommand === "add") return !options.has("-f", "--force");
  if (subcommand === "stash") return hasKnownOptions(git) && !/^(branch|store)$/.test(stashAction(git));
  if (subcommand === "worktree") return options.operands[0] !== "move";
  return GIT_CHANGES.has(subcommand) || GIT_LOOKS.has(subcommand);
}

/** It takes files back to the index or HEAD, and has been judged for that. */
function onlyRestores({ subcommand, options: { afterDashes, has, operands } }: GitCall): boolean {
  const [first = "HEAD"] = operands;
  if (subcommand === "reset") return has("--hard") && first === "HEAD";
  if (subcommand === "restore") return !has("-s", "--source") && (!has("-S", "--staged") || has("-W", "--worktree"));
  if (subcommand !== "checkout") return subcommand === "clean" || GIT_LOOKS.has(subcommand);
  return !has("-b", "-B", "--orphan") && (first === "." || first === "HEAD" || afterDashes?.length === operands.length);
}

function hasKnownOptions({ subcommand, args }: GitCall): boolean {
  const given = args.includes("--") ? args.slice(0, args.indexOf("--")) : args;
  const known = Object.hasOwn(KNOWN_OPTIONS, subcommand) ? KNOWN_OPTIONS[subcommand] : undefined;
  return known !== undefined && given.every((arg) => !/^-./.test(arg) || known.test(arg));
}

/** Undefined also where the command would not see the repository as plain git does from there. */
async function folderOf(git: GitCall): Promise<string | undefined> {
  const { call, folders, isPlain } = git;
  const isSteered = [...call.exported].some((name) => /^GIT_(?!PAGER|EDITOR|AUTHOR|COMMITTER|TERMINAL)/.test(name));
  const cwd = folders.reduce((from, folder) => (isAbsolute(folder) ? folder : `${from}/${folder}`), call.cwd);
  const isGuess = isUnknown(cwd) || cwd.includes(SOME_NAME) || /[*?]/.test(cwd);
  return isPlain && !isSteered && !isGuess && hasKnownOptions(git) ? followLinks(cwd) : undefined;
}

/** Pathspecs that match at least what these words will, whether the shell or git expands them. */
function pathspecs(words: readonly string[]): string[] | undefined {
  const isHidden = (word: string): boolean =>
    isUnknown(word) ||
    /\n|[!@+*?]\(|[*?].*\/\.\.|(^|\/)\.[*?]/.test(word) ||
    (word.startsWith(":") && word.includes(SOME_NAME));
  if (words.some(isHidden)) return undefined;
  const globs = words.map((word) => word.replaceAll(SOME_NAME, "*"));
  // The shell may match a folder, and git then takes all that is in it.
  return [
    ...globs,
    ...globs.filter((glob) => /^(?!:).*[*?[]/.test(glob)).map((glob) => `${glob.replace(/\/$/, "")}/*`),
  ];
}

function stashAction({ options: { operands, afterDashes } }: GitCall): string {
  return operands.length > (afterDashes?.length ?? 0) ? (operands[0] as string) : "push";
}

function stashNumber(name = "0"): number | undefined {
  const [, bare, inBraces] = /^(?:(\d+)|(?:refs\/)?stash@\{(\d+)\})$/.exec(name) ?? [];
  return (bare ?? inBraces) ? Number(bare ?? inBraces) : undefined;
}
