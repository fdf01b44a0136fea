import { cp, mkdir, rm, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { git, openProject, type Project } from "../git/index.js";
import { STATE_FOLDER } from "../journal/layout.js";
import type { Environment } from "../workspace/contract.js";
import type { FileWriter } from "./task.js";

const COMMITTER = ["user.name=agentloop", "user.email=agentloop@localhost"];
const PLAIN_DIFF = ["--binary", "--no-renames", "--full-index"];

export function inlineFiles(files: Readonly<Record<string, string>>): FileWriter {
  return async (root) => {
    for (const [path, text] of Object.entries(files)) {
      await mkdir(dirname(join(root, path)), { recursive: true });
      await writeFile(join(root, path), text);
    }
  };
}

export function copyOfFolder(folder: string): FileWriter {
  const filter = (path: string): boolean => ![".git", STATE_FOLDER].includes(basename(path));
  return (root) => cp(folder, root, { recursive: true, verbatimSymlinks: true, filter });
}

export function committed(files: FileWriter): FileWriter {
  return async (root, env, signal) => {
    await files(root, env, signal);
    const project = await projectAt(root, env);
    await git(project, ["add", "--all"]);
    await git(project, ["commit", "--quiet", "--allow-empty", "--message=Start"], { config: COMMITTER });
  };
}

/** That commit alone, so the history holds no later fix. */
export function checkoutOf(repository: string, commit: string): FileWriter {
  return async (root, env, signal) => {
    const project = await projectAt(root, env);
    await git(project, ["fetch", "--quiet", "--depth=1", "--no-tags", "--", repository, commit], { signal });
    await git(project, ["checkout", "--quiet", "-B", "main", "FETCH_HEAD"], { signal });
    await rm(join(project.gitDir, "FETCH_HEAD"));
  };
}

export async function pathsBetween(source: Project, from: string, to: string): Promise<string[]> {
  return (await git(source, ["diff-tree", "-r", "-z", "--name-only", "--no-renames", from, to]))
    .split("\0")
    .filter(Boolean);
}

export function changesBetween(source: Project, from: string, to: string, paths: readonly string[]): FileWriter {
  return async (root, env) => {
    const call = { encoding: "latin1", env: { GIT_LITERAL_PATHSPECS: "1" } } as const;
    const patch = await git(source, ["diff-tree", "-p", ...PLAIN_DIFF, from, to, "--", ...paths], call);
    const input = Buffer.from(`${patch}\n`, "latin1");
    await git(await projectAt(root, env), ["apply", "--whitespace=nowarn"], { input });
  };
}

async function projectAt(root: string, env: Environment): Promise<Project> {
  return (await openProject(root, env)) as Project;
}
