// Whether a pull request conflicts with its base. GitHub runs no pull_request workflow on one that does.
import { fetchBranch, GitError, isAncestor } from "../git/index.js";
import { tryMerge } from "../git/merge-plan.js";
import { fetchCommonHistory } from "../git/remote.js";
import { type GitHub, ifDown } from "../github/client.js";
import { type Pull, readPull } from "../github/pulls.js";
import type { ActionContext } from "./contract.js";
import type { Checkout } from "./publish.js";

type Parts = Pick<ActionContext, "signal" | "wait" | "caution">;

export interface Base {
  name: string;
  commit: string;
}

export interface ConflictWatch {
  /** Asks GitHub once, and git only if GitHub says that there is a conflict. */
  glance(): Promise<Base | undefined>;
  /** Asks both, and gives GitHub a little time to work it out. */
  find(): Promise<Base | undefined>;
}

const PAUSES_MS = [1000, 2000, 4000, 8000];

/**
 * GitHub works `mergeable` out in the background, so it is null at first, and may be for an older head or base. Git's
 * answer is never late, but git follows .gitattributes where GitHub does not. So a conflict that either sees counts.
 */
export function watchConflict(
  { caution, signal, wait }: Parts,
  { project, branch }: Checkout,
  github: GitHub,
  { pull: opened, head }: { pull: Pull; head: string },
): ConflictWatch {
  const read = async (): Promise<Pull> =>
    (await readPull(github, opened.number).catch(ifDown)) ?? { ...opened, isMergeable: undefined };
  const answerOf = (pull: Pull): boolean | undefined => (pull.head.commit === head ? pull.isMergeable : undefined);
  /** A base that the branch already holds cannot conflict, whatever GitHub still says. */
  const newerBase = async ({ base: name, isOpen }: Pull): Promise<Base | undefined> => {
    const commit = isOpen && (await fetchBranch(project, { branch: name, signal }));
    if (!commit) return undefined;
    await fetchCommonHistory(project, { branch, signal }, name);
    return (await isAncestor(project, commit, head)) ? undefined : { name, commit };
  };
  return {
    async glance() {
      const pull = await read();
      return answerOf(pull) === false ? newerBase(pull) : undefined;
    },
    async find() {
      let pull = await read();
      // The work is pushed, so where GitHub sees no conflict, a failed fetch is no reason to stop.
      const base = await newerBase(pull).catch((error: unknown) =>
        error instanceof GitError && answerOf(pull) ? undefined : Promise.reject(error),
      );
      if (!base) return undefined;
      const trial = await tryMerge(project, head, base.commit);
      if (trial?.conflicts.size) return base;
      for (const pauseMs of PAUSES_MS) {
        if (answerOf(pull) !== undefined || !pull.isOpen) break;
        await wait(pauseMs, `GitHub to compare the pull request with ${base.name}`);
        pull = await read();
      }
      if (!trial && pull.isOpen && answerOf(pull) === undefined)
        caution(`Neither GitHub nor git could say whether ${pull.url} conflicts with ${base.name}. Look there.`);
      return answerOf(pull) === false ? newerBase(pull) : undefined;
    },
  };
}
