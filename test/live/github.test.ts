// Reads from the real GitHub, and writes nothing. Only `npm run test:live` runs it.
import { expect, test } from "vitest";
import { readCi } from "../../src/github/ci.js";
import { connect, createTrust, listIssues } from "../../src/github/index.js";
import { readPull, readRepository } from "../../src/github/pulls.js";
import { waitingThreads } from "../../src/github/threads.js";
import { tempFolder } from "../support/folders.js";

const { env } = process;

test("GitHub gives a pull request with its review threads and CI, and lists issues", async ({ annotate, skip }) => {
  skip(!env.LIVE_GITHUB_PULL, "set LIVE_GITHUB_PULL to run it");
  const [, owner, repo, digits] = /^([\w-]+)\/([\w.-]+)#(\d+)$/.exec(env.LIVE_GITHUB_PULL.trim()) ?? [];
  expect(digits, "LIVE_GITHUB_PULL must be written OWNER/NAME#NUMBER").toBeDefined();

  const github = await connect({ root: tempFolder(), env }, { owner, repo });
  expect((await readRepository(github)).defaultBranch).toMatch(/\S/);
  const pull = await readPull(github, Number(digits));
  expect(pull?.head.commit).toMatch(/^[\da-f]{40}/);
  const { threads } = await waitingThreads(github, pull.number, createTrust(github));
  const checks = await readCi(github, pull.head.commit);
  expect(checks, "the CI that the token may read").toBeDefined();
  expect(await listIssues(github, "no issue has this label")).toEqual([]);
  await annotate(`${threads.length} threads wait for an answer; CI has ${checks.length} checks`);
});
