import { untilAborted } from "../agent/abort.js";
import { withTimeout } from "../awake-time.js";
import { type Delivery, RUN_STATUSES, type RunResult } from "../journal/result.js";
import { parsePlainValue } from "../plain-value.js";
import { abbreviate, formatDuration } from "../units.js";
import type { Environment } from "../workspace/contract.js";
import { findSecrets } from "../workspace/secrets.js";
import type { Channel, Notification, NotifySettings } from "./contract.js";
import { email } from "./email.js";
import { notificationFor } from "./message.js";
import { command, desktop } from "./programs.js";
import { slack, telegram, webhook } from "./web.js";

/** Less than the time that a run is given to end after SIGTERM. */
const PATIENCE_MS = 8000;

export interface Notifier {
  channels: string[];
  secrets: string[];
  wants(ending: Pick<RunResult, "status" | "reason">): boolean;
  /** Tries every channel at once. It never rejects. */
  send(result: RunResult, task: string, changes?: Partial<Notification>): Promise<Delivery[]>;
}

interface NotifierOptions {
  root: string;
  env: Environment;
  apiKey?: string;
}

/** Throws a UsageError for settings that could never work, so that this is known before the night and not after it. */
export function openNotifier(
  settings: Partial<NotifySettings>,
  { root, env, apiKey = "" }: NotifierOptions,
  patienceMs = PATIENCE_MS,
): Notifier {
  const channels = channelsOf(settings, env);
  const secrets = channels.flatMap((channel) => channel.secrets);
  const statuses = settings.notifyOn
    ?.flatMap((list) => list.split(/[\s,]+/))
    .filter(Boolean)
    .map((status) => parsePlainValue(RUN_STATUSES, status, "--notify-on"));
  return {
    channels: channels.map(({ name }) => name),
    secrets,
    // Whoever pressed Ctrl+C is there to see it.
    wants: ({ status, reason }) => reason !== "SIGINT" && (statuses?.includes(status) ?? true),
    async send(result, task, changes) {
      const { env: publicEnv, mask } = await findSecrets({ root, env, secrets: [...secrets, apiKey], passEnv: [] });
      const notification = { ...notificationFor(result, task, root, mask), ...changes };
      return Promise.all(
        channels.map(({ name, send }) =>
          withTimeout(patienceMs, async (signal): Promise<Delivery> => {
            try {
              await untilAborted(send(notification, { root, env, publicEnv, signal }), signal);
              return { channel: name, sent: true };
            } catch (error) {
              const why = signal.aborted
                ? `It took more than ${formatDuration(patienceMs)}.`
                : (error as Error).message;
              return { channel: name, sent: false, error: abbreviate(mask(why), 300) };
            }
          }),
        ),
      );
    },
  };
}

function channelsOf(settings: Partial<NotifySettings>, env: Environment): Channel[] {
  const { notify, notifyCommand, notifyEmail = [], notifySlack, notifyTelegram, notifyWebhook = [] } = settings;
  return [
    notify && desktop(),
    ...notifyWebhook.map(webhook),
    notifySlack && slack(notifySlack),
    notifyTelegram && telegram(notifyTelegram.trim(), env),
    notifyEmail.length > 0 && email(notifyEmail, env),
    notifyCommand && command(notifyCommand),
  ].filter((channel) => typeof channel === "object");
}
