import { once } from "node:events";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { addressOf } from "../support/browser.mjs";
import { untilExited } from "../support/process.mjs";

/** Starts `serve` in the user's folder. */
export async function serve(me, ...flags) {
  const started = me.start(["serve", "--port", "0", ...flags]);
  // The runs that the dashboard resumes outlive it.
  onTestFinished(() => untilExited(` -C ${me.cwd} --output-format`));
  return { ...started, ...clientOf(await addressOf(started)) };
}

/** Asks as the page does. It is not fetch, which would not let a test choose the Host. */
export function clientOf(url) {
  const { origin, port, searchParams } = new URL(url);
  const token = searchParams.get("token");
  async function ask(path, { body, headers, method = body === undefined ? "GET" : "POST" } = {}) {
    const all = Object.entries({ authorization: `Bearer ${token}`, ...headers }).filter(([, value]) => value);
    const sent = request({ host: "127.0.0.1", port, path, method, headers: Object.fromEntries(all), agent: false });
    const [response] = await once(sent.end(body), "response");
    return { status: response.statusCode, headers: response.headers, text: await text(response) };
  }
  return {
    url,
    origin,
    port,
    token,
    ask,
    post: (path, words = "") => ask(`/api/runs/${path}`, { body: JSON.stringify({ text: words }) }),
    async get(path = "") {
      const answer = await ask(`/api/runs${path && "/"}${path}`);
      if (answer.status !== 200) throw new Error(`${answer.status}: ${answer.text}`);
      return JSON.parse(answer.text);
    },
  };
}

/** A reply that the scripted server holds back until `give` is called. */
export function heldReply() {
  let give = (_reply) => {};
  const reply = new Promise((resolve) => {
    give = resolve;
  });
  return { reply, give };
}

/** A script in which a reply may be a promise. */
export const inTurn =
  (...replies) =>
  ({ index }) =>
    replies[Math.min(index, replies.length - 1)];
