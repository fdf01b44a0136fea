// A commit beside the working tree, in the shape of a run's checkpoints, so that the same proof can compare them.
import { lstat, readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Checkpoints, FileChange } from "../checkpoints/contract.js";
import { shellWords } from "../shell-quote.js";
import type { RunWorkspace } from "../workspace/contract.js";
import { dependencyFinder } from "../workspace/files/dependencies.js";
import { GitError, git, type Project, tryGit } from "./command.js";
import { unchangedUnderFilter } from "./filtered.js";
import { isToolCache } from "./ignores.js";

/** Stands for the files as they are. */
export const WORKING_TREE = "working tree";

const STATUSES: Record<string, FileChange["status"]> = { A: "added", D: "deleted" };
const SUBMODULE = "160000";
const MOST_BYTES = 20 * 2 ** 20;

export function versionsOf(
  project: Project,
  workspace: RunWorkspace,
): Pick<Checkpoints, "changes" | "list" | "read" | "restore"> {
  const { prefix } = project;
  const below = ["--", `:(literal)${prefix || "."}`];
  const records = async (args: string[]): Promise<string[]> =>
    (await git(project, [...args, ...below])).split("\0").slice(0, -1);
  const inFolder = (paths: string[]): string[] => paths.map((path) => path.slice(prefix.length));
  const dependencyOf = dependencyFinder(workspace.root);
  const isWork = (path: string): boolean => !path.endsWith("/") && !isToolCache(path) && !dependencyOf(path);
  const untracked = async (): Promise<string[]> =>
    inFolder(await records(["ls-files", "-z", "--others", "--exclude-standard"])).filter(isWork);

  return {
    async changes(commit) {
      const args = ["diff", "--raw", "--no-abbrev", "-z", "--no-renames", "--ignore-submodules", commit];
      const fields = await records(args);
      const unchanged = await unchangedUnderFilter(
        project,
        fields.filter((_, at) => at % 2 === 1),
      );
      const statuses = new Map<string, FileChange["status"]>();
      for (let at = 0; at < fields.length; at += 2) {
        const [about = "", path = ""] = fields.slice(at, at + 2);
        const [oldMode, newMode, oldId] = about.slice(1).split(" ");
        if (oldMode === newMode && unchanged.get(path) === oldId) continue;
        if (oldMode !== SUBMODULE && newMode !== SUBMODULE)
          statuses.set(path.slice(prefix.length), STATUSES[about.slice(-1)] ?? "modified");
      }
      // A file that only left the index is still there.
      for (const path of await untracked()) statuses.set(path, statuses.has(path) ? "modified" : "added");
      return [...statuses].map(([path, status]) => ({ path, status }));
    },
    async list(commit) {
      if (commit !== WORKING_TREE) return inFolder(await records(["ls-tree", "-r", "-z", "--name-only", commit]));
      const deleted = new Set(await records(["ls-files", "-z", "--deleted"]));
      const tracked = (await records(["ls-files", "-z"])).filter((path) => !deleted.has(path));
      return [...inFolder(tracked), ...(await untracked())];
    },
    async read(commit, path) {
      if (commit === WORKING_TREE) {
        const stats = await lstat(join(workspace.root, path)).catch(() => undefined);
        return stats?.isFile() && stats.size <= MOST_BYTES ? readFile(join(workspace.root, path)) : undefined;
      }
      const blob = await tryGit(project, ["cat-file", "blob", `${commit}:${prefix}${path}`], { encoding: "latin1" });
      return blob.status === 0 ? Buffer.from(blob.stdout, "latin1") : undefined;
    },
    // In the sandbox, where the user's filters may run. `into` is a copy, which has an index of its own.
    async restore(commit, paths, into) {
      const list = join(workspace.tempDir, "restored-paths");
      await rm(list, { force: true });
      await writeFile(list, paths.join("\0"), { flag: "wx" });
      const flags = [`--source=${commit}`, "--worktree", `--pathspec-from-file=${list}`, "--pathspec-file-nul"];
      const command = shellWords("git", "--literal-pathspecs", "-c", "core.hooksPath=/dev/null", "restore", ...flags);
      const { exitCode, output } = await workspace.exec(command, { cwd: into });
      if (exitCode !== 0) throw new GitError(`The files of ${commit.slice(0, 7)} could not be checked out. ${output}`);
    },
  };
}
