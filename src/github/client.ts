import { setTimeout as sleep } from "node:timers/promises";
import { Octokit } from "@octokit/core";
import { type PaginateInterface, paginateRest } from "@octokit/plugin-paginate-rest";
import { abbreviate } from "../units.js";
import type { Environment } from "../workspace/contract.js";
import { createMasker } from "../workspace/secrets/mask.js";
import { apiUrl, type RepositoryName } from "./address.js";
import { send } from "./send.js";

const MOST_TRIES = 6;

export interface Waiting {
  signal?: AbortSignal;
  /** Told what is being waited for. Default: a silent sleep. */
  wait?(ms: number, what: string): Promise<void>;
}

/** One repository on GitHub. Requests wait out rate limits, and reads are tried again after an outage. */
export interface GitHub {
  name: RepositoryName;
  /** "owner/name" */
  fullName: string;
  token: string;
  api: Octokit & { paginate: PaginateInterface };
  wait(ms: number, what: string): Promise<void>;
}

/** Its message is for the user, and holds no token. `status` is 500 when GitHub was not reached. */
export class GitHubError extends Error {
  override readonly name = "GitHubError";
  constructor(
    message: string,
    readonly status: number,
    readonly isRateLimit = false,
  ) {
    super(message);
  }
}

interface Answer {
  status: number;
  headers: Record<string, string | number | undefined>;
  data?: { errors?: { type?: string; message?: string }[] };
}

export function createClient(name: RepositoryName, token: string, env: Environment, waiting: Waiting = {}): GitHub {
  const { signal, wait = (ms) => sleep(ms, undefined, { signal }) } = waiting;
  const baseUrl = apiUrl(env);
  const route = { origin: new URL(baseUrl).origin, env, signal };
  const quiet = { debug() {}, info() {}, warn() {}, error() {} };
  const request = { log: quiet, fetch: (url: string, init: RequestInit) => send(route, url, init) };
  const api = new (Octokit.plugin(paginateRest))({ auth: token, baseUrl, userAgent: "agentloop", log: quiet, request });
  const fullName = `${name.owner}/${name.repo}`;

  api.hook.wrap("request", async (ask, options) => {
    // Our GraphQL requests are all queries. A write that may have arrived is for the caller to look for.
    const isGraphql = options.url.endsWith("/graphql");
    const isRepeatable = options.method !== "POST" || isGraphql;
    for (let tries = 1; ; tries++) {
      let answer: Answer | undefined;
      let said: string;
      try {
        const response = await ask(options);
        answer = response as Answer;
        if (!isGraphql || !answer.data?.errors?.length) return response;
        said = answer.data.errors.map(({ type, message }) => `${type ?? "Error"}: ${message}`).join(" ");
      } catch (error) {
        signal?.throwIfAborted();
        answer = (error as { response?: Answer }).response;
        said = (error as Error).message;
      }
      const status = statusOf(answer, said);
      const limitMs = answer && rateLimitDelay(answer, said, tries);
      if (limitMs && tries < MOST_TRIES) await wait(limitMs, "GitHub's rate limit");
      else if (status >= 500 && isRepeatable && tries < MOST_TRIES) await wait(250 * 2 ** tries, "GitHub to answer");
      else {
        const words = abbreviate(createMasker([token]).mask(said), 400);
        const problem = answer ? `GitHub answered ${answer.status}` : `${route.origin} could not be reached`;
        const advice = limitMs ? " Try again later." : adviceOn(status, said, fullName);
        throw new GitHubError(`${problem} (${words}).${advice}`, status, Boolean(limitMs));
      }
    }
  });
  return { name, fullName, token, api, wait };
}

/** GraphQL gives every failure the status 200, even its own timeout. */
function statusOf(answer: Answer | undefined, said: string): number {
  if (answer?.status !== 200) return answer?.status ?? 500;
  if (/something went wrong while executing/i.test(said)) return 500;
  return /^NOT_FOUND/.test(said) ? 404 : /^(?:FORBIDDEN|INSUFFICIENT_SCOPES)/.test(said) ? 403 : 200;
}

/** GitHub's own order: retry-after, else the reset of a spent allowance, else a minute that doubles each time. */
function rateLimitDelay({ status, headers }: Answer, said: string, tries: number): number | undefined {
  const retryAfter = Number(headers["retry-after"] ?? Number.NaN);
  const isSpent = headers["x-ratelimit-remaining"] === "0";
  const isHinted = retryAfter >= 0 || isSpent || /rate.limit/i.test(said);
  // GraphQL reports a limit with status 200, and the one on making many comments or pull requests comes as a 422.
  const isTooQuick = status === 422 && /submitted too quickly|"code":"abuse"/.test(said);
  if (status !== 429 && !isTooQuick && !((status === 403 || status === 200) && isHinted)) return undefined;
  // By GitHub's clock, which may not be ours.
  const untilReset = Number(headers["x-ratelimit-reset"]) * 1000 - (Date.parse(String(headers.date)) || Date.now());
  if (retryAfter >= 0) return Math.max(1000, retryAfter * 1000);
  return isSpent && !Number.isNaN(untilReset) ? Math.max(1000, untilReset) : 60_000 * 2 ** (tries - 1);
}

function adviceOn(status: number, said: string, repository: string): string {
  if (/one pending review/.test(said)) return " Submit or discard your pending review on GitHub, then resume.";
  if (status === 401) return " The token is wrong or has expired: set GITHUB_TOKEN, or run gh auth login.";
  if (status === 403) return ` Give the token this permission on ${repository}.`;
  return status === 404 ? ` It does not exist in ${repository}, or the token may not see it.` : "";
}

/** For `catch`: turns "there is none, or none for this token" into undefined. */
export function ifHidden(error: unknown): undefined {
  if (error instanceof GitHubError && [403, 404, 410].includes(error.status) && !error.isRateLimit) return undefined;
  throw error;
}

/** Makes a thing unless it is there. A write whose answer was lost may have arrived, so each try looks first. */
export async function findOrCreate<Thing>(
  github: GitHub,
  find: () => Promise<Thing | undefined>,
  create: () => Promise<Thing>,
): Promise<Thing> {
  for (let tries = 1; ; tries++) {
    const found = await find();
    if (found) return found;
    try {
      return await create();
    } catch (error) {
      const mayExist = error instanceof GitHubError && (error.status >= 500 || /already exists/.test(error.message));
      if (!mayExist || tries === 3) throw error;
      await github.wait(1000 * tries, "GitHub to answer");
    }
  }
}

/** For `catch`: an outage gives undefined. */
export function ifDown(error: unknown): undefined {
  if (error instanceof GitHubError && error.status >= 500) return undefined;
  throw error;
}
