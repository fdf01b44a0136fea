import { readIfPlain } from "./files.js";
import { fromRaw, toBytes, toRaw, withSlash } from "./paths.js";
import { findGit, runGit } from "./plumbing.js";
import { readGitMark } from "./reflog.js";
import { repositoryAround } from "./repository.js";

const MOST_SUBJECTS = 5;

export interface Head {
  top: string;
  /** Absent when HEAD is detached. */
  branch?: string;
  /** Of the latest commits, the newest first. */
  subjects: string[];
}

/** Says where HEAD stands, or undefined outside a repository. Git is asked again only once HEAD may have moved. */
export function watchHead(root: string, searchPath: string | undefined): () => Promise<Head | undefined> {
  let known: { key: string; subjects: Promise<string[]> } | undefined;
  return async () => {
    const repository = await repositoryAround(toRaw(withSlash(root)));
    if (!repository) return undefined;
    const [head, mark] = await Promise.all([
      readIfPlain(toBytes(`${repository.gitDir}/HEAD`)),
      readGitMark(repository),
    ]);
    const key = `${head}${mark.head}`;
    if (known?.key !== key || mark.head === 0)
      known = { key, subjects: readSubjects(root, fromRaw(repository.gitDir), searchPath).catch(() => []) };
    const name = /^ref: refs\/heads\/(.+)/.exec(head)?.[1];
    return { top: fromRaw(repository.top), branch: name && fromRaw(name), subjects: await known.subjects };
  };
}

/** No setting of a repository makes `rev-list` start a program, as some do with `log`. */
async function readSubjects(root: string, gitDir: string, searchPath: string | undefined): Promise<string[]> {
  const args = ["rev-list", `--max-count=${MOST_SUBJECTS}`, "--format=>%s", "--encoding=UTF-8", "HEAD", "--"];
  const output = await runGit({ ...(await findGit(root, searchPath)), gitDir }, { args, timeoutMs: 10_000 });
  return Array.from(String(output).matchAll(/^>(.*)/gm), ([, subject = ""]) => subject);
}
