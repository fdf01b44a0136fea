import { stat } from "node:fs/promises";
import { dirname, join } from "node:path";
import { exists } from "../../disk.js";
import { type Options, readOptions } from "../options.js";
import type { Refusal } from "../refusal.js";
import { pathFrom } from "../shell/builtins.js";
import { type GitCommand, readGit } from "../shell/git.js";
import { CHANGES, isUnknown } from "../shell/marks.js";
import type { ProgramCall } from "../shell/state.js";
import { names } from "../text.js";
import { checkPaths } from "./files.js";
import { type Disk, locate } from "./places.js";

const PUSHES = names("push send-pack http-push send-email subtree/push lfs/push svn/dcommit p4/submit");
const VALUED: ReadonlyMap<string, string> = new Map([
  ["push", "-o --push-option --repo"],
  ["subtree", "-P --prefix -m"],
  ["clean", "-e --exclude"],
  ["checkout", "-b -B --orphan"],
  ["switch", "-c -C --create --force-create --orphan"],
  ["restore", "-s --source"],
  ["stash", "-m --message"],
]);

/** Undefined for any other program. */
export function readGitCall(call: ProgramCall): (GitCommand & { call: ProgramCall; options: Options }) | undefined {
  if (call.program !== "git" && !call.program.startsWith("git-")) return undefined;
  const git = readGit(call.program === "git" ? call.args : [call.program.slice(4), ...call.args]);
  return { ...git, call, options: readOptions(git.args, VALUED.get(git.subcommand)) };
}

export async function guardGit(call: ProgramCall, disk: Disk): Promise<Refusal[]> {
  if (call.program === "patch") return reversesChanges(readOptions(call.args), call) ? [{ kind: "discard", call }] : [];
  const git = readGitCall(call);
  if (!git) return [];
  const { subcommand, options } = git;
  disk.hasNewWorktree ||= subcommand === "worktree" && options.operands[0] === "add";
  if (options.has("-h") || (options.has("--help") && git.args.includes("--help"))) return [];
  const isRehearsal = options.has("-n", "--dry-run") && !git.args.some((arg) => arg.startsWith("--no-dry"));
  if (PUSHES.has(subcommand) || PUSHES.has(`${subcommand}/${options.operands[0]}`)) {
    return isRehearsal ? [] : [{ kind: "push", call }];
  }
  if (isRehearsal) return [];

  const cwd = git.folders.reduce(pathFrom, call.cwd);
  if (subcommand === "rm" && !options.has("--cached")) {
    const paths = options.operands.map((path) => (path === ":/" ? disk.options.root : path));
    return checkPaths(paths, { vital: "workspace", contents: "workspace" }, { ...call, cwd }, disk);
  }
  const losesWork =
    subcommand === "checkout"
      ? await overwrites(options, cwd, disk)
      : discards(subcommand, options) || rewinds(subcommand, options, call);
  if (!losesWork) return [];
  const isElsewhere = git.isRelocated || call.exported.has("GIT_DIR") || call.exported.has("GIT_WORK_TREE");
  const isScratch = !isElsewhere && (await locate(".", cwd, disk)).every(({ zone }) => zone === "scratch");
  const isShared = ["stash", "worktree"].includes(subcommand) && (disk.hasNewWorktree || (await isInWorktree(cwd)));
  return isScratch && !isShared ? [] : [{ kind: "discard", call }];
}

/** Wherever a linked worktree lies, its stashes and its list of worktrees are those of the repository that it came from. */
async function isInWorktree(folder: string): Promise<boolean> {
  const found = await stat(join(folder, ".git")).catch(() => undefined);
  return found ? found.isFile() : folder !== dirname(folder) && isInWorktree(dirname(folder));
}

function discards(subcommand: string, options: Options): boolean {
  const { has, operands, values } = options;
  const [action = ""] = operands;
  const isForced = has("-f", "--force");
  switch (subcommand) {
    case "reset":
      return has("--hard", "--merge");
    case "restore":
      return !resolvesConflict(options) && (has("-W", "--worktree") || !has("-S", "--staged"));
    case "switch":
      return isForced || has("--discard-changes");
    case "clean":
    case "prune":
      return true;
    case "stash":
      return action === "drop" || action === "clear";
    case "checkout-index":
      return isForced && !has("--prefix");
    case "read-tree":
      return has("--reset") && has("-u");
    case "worktree":
      return action === "remove" && isForced;
    case "submodule":
      return ["deinit", "update"].includes(action) && isForced;
    // The rest remove what a dropped stash or a checkpoint could still be recovered from.
    case "reflog":
      return ["expire", "delete", "drop"].includes(action);
    case "gc":
      return values("--prune").some((age) => age === "now" || age === "all");
    case "update-ref":
      return has("-d") && /^refs\/(stash|agentloop)/.test(action);
    default:
      return false;
  }
}

/** A restore by other means: the changes applied in reverse, or a file's committed text written over it. */
function rewinds(subcommand: string, options: Options, call: ProgramCall): boolean {
  if (subcommand === "apply") return reversesChanges(options, call);
  const [, file] = /^(?:HEAD|@)?:(.+)$/.exec(options.operands.at(-1) ?? "") ?? [];
  if (file === undefined || !["show", "cat-file"].includes(subcommand)) return false;
  return call.writes.some((path) => pathFrom(call.cwd, path) === pathFrom(call.cwd, file));
}

function reversesChanges({ has }: Options, { stdin }: ProgramCall): boolean {
  return has("-R", "--reverse") && !has("--check", "--cached", "--dry-run") && stdin.includes(CHANGES);
}

/** Whether `git checkout` is given paths or force, rather than only a branch. */
async function overwrites(options: Options, cwd: string, disk: Disk): Promise<boolean> {
  const { has, operands, afterDashes } = options;
  if (has("-f", "--force", "-p", "--patch", "--pathspec-from-file")) return true;
  if (resolvesConflict(options) || has("-b", "-B", "--orphan", "--detach", "-t", "--track")) return false;
  if (afterDashes) return afterDashes.length > 0 || operands.length === 0;
  const [name, second] = operands;
  if (name === undefined || second !== undefined) return second !== undefined;
  if (/^[.:/]|[*?[]|\/$/.test(name) || name.includes(CHANGES)) return true;
  if (isUnknown(name) || (await exists(join(disk.options.root, ".git/refs/heads", name)))) return false;
  // A file may be made by the same line, so one that is missing counts when its folder is there.
  return exists(join(cwd, /\.(?!x$)[a-z]{1,5}$/.test(name) ? dirname(name) : name));
}

/** Taking one side of a conflict is everyday work when the files are named. */
function resolvesConflict({ has, operands }: Options): boolean {
  return has("--ours", "--theirs") && operands.every((path) => !/^(\.\/?|:\/|(\.\/)?\*)$/.test(path));
}
