import { apiOf } from "../../../providers/accounts/chatgpt/addresses.js";
import { call } from "../../../providers/accounts/chatgpt/oauth.js";
import { LOG_IN, USAGE_PAGE } from "../../../providers/accounts/chatgpt/plan.js";
import { startSignIn } from "../../../providers/accounts/chatgpt/sign-in.js";
import { signOut } from "../../../providers/accounts/chatgpt/sign-out.js";
import { type Login, loginFile } from "../../../providers/accounts/chatgpt/store.js";
import { isObject } from "../../../providers/json.js";
import { Timeout } from "../../awake-time.js";
import { exclusively } from "../../store/exclusive.js";
import { abbreviate, formatDuration, formatList } from "../../units.js";
import { UsageError } from "../../usage-error.js";
import { rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import { openBrowser } from "../login/browser.js";
import { requireChatGpt } from "../login/choose.js";
import { interruptible } from "../login/interruptible.js";
import { listenForRedirect } from "../login/redirect.js";
import { canAsk, Unanswered, withQuestions } from "../questions.js";

const USUAL_TIMEOUT_MS = 10 * 60_000;

export default async function login(invocation: Invocation): Promise<number> {
  const { env, output, words } = invocation;
  requireChatGpt("login", words[0]);
  try {
    if (!(await consents(invocation))) {
      output.note("Not logged in, and nothing was stored.");
      return 1;
    }
    const { login, isFirst } = await interruptible((stop) => signIn(invocation, stop));
    const models = await listModels(login, env);
    const lines = [
      `Logged in to ChatGPT${login.email ? ` as ${abbreviate(login.email, 100)}` : ""}.`,
      isFirst && `You're using your ChatGPT plan in each run with --provider chatgpt. Manage usage: ${USAGE_PAGE}`,
      models.length > 0 && `Models: ${formatList(models, 20)}.`,
    ];
    output.print({ provider: "chatgpt", email: login.email ?? null, models }, lines.filter(Boolean).join("\n"));
    return 0;
  } catch (error) {
    if (error instanceof Unanswered) return 130;
    throw error;
  }
}

export async function logout({ env, output, words }: Invocation): Promise<number> {
  requireChatGpt("logout", words[0]);
  const ended = await interruptible(({ signal }) => signOut({ env, withLock: exclusively }, signal));
  const unconfirmed =
    " The tokens are deleted, but OpenAI did not confirm their revocation. Disconnect agentloop in ChatGPT's settings.";
  output.print(
    { provider: "chatgpt", wasLoggedIn: ended !== undefined, revoked: ended?.isRevoked ?? false },
    ended ? `Logged out of ChatGPT.${ended.isRevoked ? "" : unconfirmed}` : "You were not logged in to ChatGPT.",
  );
  return 0;
}

/** OpenAI's terms want a privacy notice first, and express consent to use in the background. */
async function consents({ env, options, output }: Invocation): Promise<boolean> {
  output.note(
    [
      "Runs with --provider chatgpt will use your ChatGPT plan, also unattended and in the background.",
      "They send your task and the files that they read to OpenAI. The plan is for your own work only.",
      `Your email address, account id and tokens stay on this machine, in ${loginFile(env)}.`,
    ].join("\n"),
  );
  if (options.yes) return true;
  if (!canAsk()) throw new UsageError("There is no terminal to ask on. To agree to that, add --yes.");
  return withQuestions(({ confirm }) => confirm("Allow that, and Continue with ChatGPT?", false));
}

async function signIn(invocation: Invocation, stop: AbortController) {
  const { env, options, output } = invocation;
  const { port = 0, timeout = USUAL_TIMEOUT_MS } = options as { port?: number; timeout?: number };
  if (port > 65_535) throw new UsageError("--port must be at most 65535.");
  const { signal } = stop;
  const listener = await listenForRedirect(port);
  const late = new Error(`The sign-in was not finished within ${formatDuration(timeout)}. ${LOG_IN} again.`);
  let timer: Timeout | undefined;
  try {
    if (port && port !== listener.port) output.note(`Port ${port} is taken, so ${listener.port} is used.`);
    const terms = { redirectUri: listener.uri, isNew: options.new === true, signal };
    const { finish, state, url } = await startSignIn({ env, withLock: exclusively }, terms);
    output.note(`\nOpen this in a browser:\n\n${url}\n`);
    output.note("A browser on another machine ends on a page that does not load. Paste that page's address here.");
    timer = new Timeout(timeout, () => stop.abort(late));
    await openBrowser(url, env, rootOf(invocation));
    const query = await listener.wait(state, signal, () => stop.abort(new Unanswered()));
    timer.clear();
    return await finish(query);
  } finally {
    timer?.clear();
    listener.close();
  }
}

/** The login stands without them. */
async function listModels({ issuer, tokens }: Login, env: Invocation["env"]): Promise<string[]> {
  const answer = await call(`${apiOf(issuer)}/models`, env, { token: tokens?.access }).catch(() => undefined);
  const models = [answer?.body.models].flat().filter(isObject);
  return models.flatMap(({ slug, visibility }) =>
    visibility === "list" && typeof slug === "string" ? abbreviate(slug, 60) : [],
  );
}
