import { onTestFinished } from "vitest";
import { cleanEnv, git, tempFolder, tempRepository } from "../support/folders.js";
import { startGitHub } from "../support/github-server.mjs";
import { calling, write } from "../support/process.mjs";

export async function standIn(state) {
  const hub = await startGitHub(state);
  onTestFinished(hub.close);
  return hub;
}

/** A clone whose remote has a github.com address, and is in fact a bare repository that the stand-in serves. */
export async function hosted(state = {}, files = { "a.txt": "old\n" }) {
  const [cwd, bare] = [tempRepository(files), tempFolder()];
  const url = "https://github.com/owner/project.git";
  git(bare, "init", "--quiet", "--bare", "--initial-branch=main");
  git(cwd, "config", "user.name", "Tester");
  git(cwd, "config", "user.email", "tester@example.com");
  git(cwd, "config", `url.${bare}.insteadOf`, url);
  git(cwd, "remote", "add", "origin", url);
  git(cwd, "push", "--quiet", "origin", "main");
  const hub = await standIn({ bare, ...state });
  const { GITHUB_REPOSITORY, ...variables } = hub.env;
  return { hub, bare, variables, cwd, at: { cwd, env: cleanEnv(variables) } };
}

/** The same, on the branch "topic", which has the open pull request 7. */
export async function underReview(threads, state) {
  const site = await hosted({ threads, pulls: [{ number: 7, head: "topic" }], ...state });
  git(site.cwd, "switch", "--quiet", "--create", "topic");
  git(site.cwd, "commit", "--quiet", "--allow-empty", "--message=Topic");
  git(site.cwd, "push", "--quiet", "origin", "topic");
  return site;
}

/** Newest first. */
export const subjects = (cwd, branch = "HEAD") => git(cwd, "log", "--format=%s", branch).trim().split("\n");

/** CI that passes once a.txt holds `word`. */
export const ciWanting = (bare, word) => (commit) => {
  const passes = git(bare, "show", `${commit}:a.txt`).includes(word);
  const lines = ["\x1b[31mFAIL\x1b[0m a.txt", `##[error]a.txt lacks ${word}`, "Cleaning up orphan processes"];
  const log = lines.map((line) => `2026-01-01T00:00:00.1234567Z ${line}\n`).join("");
  return [{ name: "test", conclusion: passes ? "success" : "failure", log }];
};

export const editing = (path, content, subject) => [calling(write(path, content)), `<commit>${subject}</commit>\nDONE`];

/** A model that answers by what it is asked, so that a kill cannot shift its script. The first match counts. */
export function byBriefing(...rules) {
  return ({ messages }) => {
    const turns = messages.filter(({ role }) => role !== "system");
    const briefing = turns[0].text ?? turns[0].content;
    const [, replies] = rules.find(([words]) => briefing.includes(words));
    return replies[turns.filter(({ role }) => role === "assistant").length] ?? replies.at(-1);
  };
}
