// The submodules that are checked out in a working tree.
import { join } from "node:path";
import type { Project } from "./command.js";
import { entriesOfIndex } from "./entries.js";
import { fromRaw, isRealFolder, type RawPath, toRaw } from "./paths.js";
import { repositoryAt } from "./repository.js";

export interface Nested {
  project: Project;
  /** From the top of the outermost. */
  path: RawPath;
  /** The commit that the repository around it names. */
  commit: string;
}

/** The model may have written its settings, so git can reach no remote from it. */
export async function checkedOutAt(parent: Project, path: string): Promise<Project | undefined> {
  const top = join(parent.top, path);
  const found = (await isRealFolder(`${toRaw(top)}/`)) && (await repositoryAt(`${toRaw(top)}/`));
  if (!found) return undefined;
  const [gitDir, commonDir] = [fromRaw(found.gitDir), fromRaw(found.commonDir)];
  return { ...parent, top, prefix: "", gitDir, commonDir, env: { ...parent.env, GIT_ALLOW_PROTOCOL: "" } };
}

/** At every depth, the outer ones first. */
export async function nestedIn(parent: Project, above: RawPath = ""): Promise<Nested[]> {
  const found: Nested[] = [];
  for (const [path, entry] of await entriesOfIndex(parent)) {
    const project = entry?.startsWith("160000") && (await checkedOutAt(parent, fromRaw(path)));
    if (!entry || !project) continue;
    found.push(
      { project, path: above + path, commit: entry.slice(7) },
      ...(await nestedIn(project, `${above}${path}/`)),
    );
  }
  return found;
}

/** The files that these submodules track, from the top of the outermost. */
export async function trackedInNested(nested: readonly Nested[]): Promise<RawPath[]> {
  const lists = nested.map(async ({ project, path }) =>
    [...(await entriesOfIndex(project)).keys()].map((file) => `${path}/${file}`),
  );
  return (await Promise.all(lists)).flat();
}
