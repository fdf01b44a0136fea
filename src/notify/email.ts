import { Socket } from "node:net";
import { unescape as decodePercents } from "node:querystring";
import { parseUrl } from "../../providers/base-url.js";
import { abbreviate } from "../units.js";
import { UsageError } from "../usage-error.js";
import type { Environment } from "../workspace/contract.js";
import type { Channel } from "./contract.js";

const ADDRESS = /^[^\s@<>(),;:"]+@[^\s@<>(),;:"]+$/;
const LOOPBACK = /^(?:localhost|127\.\d+\.\d+\.\d+|::1)$/;

export function email(recipients: readonly string[], env: Environment): Channel {
  const to = recipients.flatMap((list) => list.split(/[\s,;]+/)).filter(Boolean);
  const wrong = to.find((address) => !ADDRESS.test(address));
  if (wrong !== undefined || to.length === 0)
    throw new UsageError(`notifyEmail must be addresses such as me@example.com, not "${abbreviate(wrong ?? "", 60)}".`);
  const url = parseUrl(env.SMTP_URL?.trim() ?? "");
  if (!url?.hostname || !/^smtps?:$/.test(url.protocol)) {
    throw new UsageError(
      "notifyEmail needs a mail server in SMTP_URL, such as smtps://USER:PASSWORD@HOST, with special characters percent-encoded.",
    );
  }
  const [user, pass] = [decodePercents(url.username), decodePercents(url.password)];
  const host = url.hostname.replace(/^\[|\]$/g, "");
  const secure = url.protocol === "smtps:";
  const from = env.SMTP_FROM?.trim() || (ADDRESS.test(user) ? user : to[0]);
  return {
    name: "email",
    secrets: [pass],
    async send({ title, text }, { signal }) {
      const { createTransport } = await import("nodemailer");
      // Ours, so that a server that hangs can be left.
      const socket = new Socket();
      signal.addEventListener("abort", () => socket.destroy());
      const transport = createTransport({
        host,
        port: Number(url.port) || (secure ? 465 : 587),
        secure,
        socket,
        // A password never crosses a network in the clear.
        requireTLS: user !== "" && !LOOPBACK.test(host),
        auth: user ? { user, pass } : undefined,
      });
      try {
        const { rejected } = await transport.sendMail({ from, to, subject: title, text });
        if (rejected.length > 0) throw new Error(`${host} refused ${rejected.join(", ")}.`);
      } finally {
        socket.destroy();
      }
    },
  };
}
