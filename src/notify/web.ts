// Webhooks, Slack and Telegram: each is one POST of JSON.
import { setTimeout as sleep } from "node:timers/promises";
import { parseUrl } from "../../providers/base-url.js";
import { sendRequest } from "../http-client.js";
import { UsageError } from "../usage-error.js";
import type { Environment } from "../workspace/contract.js";
import type { Channel, SendContext } from "./contract.js";
import { escapeMarkup } from "./message.js";

const RETRY_AFTER_MS = 1000;

export function webhook(address: string): Channel {
  const url = httpUrl(address, "notifyWebhook");
  return {
    name: "webhook",
    secrets: secretsIn(address, url),
    send: (notification, around) => post(url, notification, around),
  };
}

export function slack(address: string): Channel {
  const url = httpUrl(address, "notifySlack");

  const plainly = { mrkdwn: false, unfurl_links: false, unfurl_media: false };
  return {
    name: "Slack",
    secrets: secretsIn(address, url),
    // Slack reads <…> as a link or a mention, even where it reads no other markup.
    send: ({ title, text }, around) => post(url, { text: escapeMarkup(`${title}\n${text}`), ...plainly }, around),
  };
}

export function telegram(chat: string, env: Environment): Channel {
  const token = env.TELEGRAM_BOT_TOKEN?.trim() ?? "";
  if (!/^\d+:[\w-]+$/.test(token))
    throw new UsageError("notifyTelegram needs the bot's token, as BotFather gave it, in TELEGRAM_BOT_TOKEN.");
  if (!/^(?:-?\d+|@\w+)$/.test(chat))
    throw new UsageError("notifyTelegram must be a chat's number or @name. The token goes in TELEGRAM_BOT_TOKEN.");
  const url = httpUrl(env.TELEGRAM_API_URL || "https://api.telegram.org", "TELEGRAM_API_URL");
  url.pathname = `${url.pathname.replace(/\/$/, "")}/bot${token}/sendMessage`;
  const plainly = { link_preview_options: { is_disabled: true } };
  return {
    name: "Telegram",
    secrets: [token],
    send: ({ title, text }, around) => post(url, { chat_id: chat, text: `${title}\n${text}`, ...plainly }, around),
  };
}

/** The error leaves the address out, since that may be the secret. */
function httpUrl(address: string, label: string): URL {
  const url = parseUrl(address.trim());
  if (url && /^https?:$/.test(url.protocol)) return url;
  throw new UsageError(`${label} must be a whole URL that starts with https:// or http://.`);
}

function secretsIn(address: string, url: URL): string[] {
  const isBare = url.href === `${url.origin}/`;
  return isBare ? [] : [address, url.href];
}

/** Tries again once, where that may help. */
async function post(url: URL, data: object, around: SendContext, isLast = false): Promise<void> {
  const status = await statusOf(url, data, around).catch((error: NodeJS.ErrnoException) =>
    String(error.code ?? error.message),
  );
  if (typeof status === "number" && status < 300) return;
  const mayPass = typeof status === "string" || status === 429 || status >= 500;
  if (mayPass && !isLast) {
    await sleep(RETRY_AFTER_MS, undefined, { signal: around.signal });
    return post(url, data, around, true);
  }
  const fix = mayPass
    ? ""
    : status < 400
      ? " Give the address that it redirects to."
      : " Check the address and the token.";
  throw new Error(
    `${url.host} ${typeof status === "string" ? `was not reached (${status})` : `answered with HTTP ${status}`}.${fix}`,
  );
}

async function statusOf(url: URL, data: object, { env, signal }: SendContext): Promise<number> {
  const headers = { "content-type": "application/json" };
  const response = await sendRequest(url, env, { method: "POST", headers, body: JSON.stringify(data), signal });
  await response.body?.cancel();
  return response.status;
}
