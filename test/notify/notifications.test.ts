import { chmodSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { resume } from "../../src/index.js";
import { unstartedResult } from "../../src/journal/result.js";
import { openNotifier } from "../../src/notify/notifier.js";
import { startRun } from "../../src/run/start.js";
import { scriptedProvider } from "../../src/testing.js";
import { sleeper, user } from "../support/cli.js";
import { invoke } from "../support/commands.js";
import { cleanEnv, tempFolder } from "../support/folders.js";
import { calling, journalPath, shell, until } from "../support/process.mjs";
import { play } from "../support/runs.js";
import { mailReceiver, silentReceiver, webReceiver } from "./receivers.js";

const KEY = "dummy-key-0123456789";
const TOKEN = "12345:dummy-bot-token";
const read = (...parts) => readFileSync(join(...parts), "utf8");

/** A folder for PATH whose desktop notifier writes down its arguments. */
function desktopReceiver() {
  const script = '#!/bin/sh\nprintf "%s\\n" "$@" > "$HOME/desktop"';
  const folder = tempFolder({ "notify-send": script, osascript: script });
  for (const name of ["notify-send", "osascript"]) chmodSync(join(folder, name), 0o755);
  return folder;
}

test("every channel gets the question as text, and no secret reaches a message or the journal", async () => {
  const [web, mail] = await Promise.all([webReceiver(), mailReceiver()]);
  const notifySlack = `${web.url}/services/slack-path`;
  const env = cleanEnv({
    PATH: `${desktopReceiver()}:${process.env.PATH}`,
    OPENAI_API_KEY: KEY,
    TELEGRAM_BOT_TOKEN: TOKEN,
    TELEGRAM_API_URL: web.url,
    SMTP_URL: `smtp://me%40example.com:dummy%20password@${mail.host}`,
    AGENTLOOP_NOTIFY_SLACK: notifySlack,
  });
  const question = `Use ${KEY}, <!channel> $(touch pwned)\x1b[2J?\r\nBcc: x@example.com\nBLOCKED`;
  const { cwd, result } = await play([calling(shell("env; cat notes")), question], {
    env,
    files: { notes: notifySlack },
    notify: true,
    notifyWebhook: `http://me:dummy-login@${web.host}/hook?id=1`,
    notifySlack,
    notifyTelegram: "-100",
    notifyEmail: "you@example.com",
    notifyCommand: "cat > told.json; env > told.env",
  });
  expect(result.status).toBe("needs_input");
  expect(result.notifications.map(({ sent }) => sent)).toEqual(Array(6).fill(true));

  const posted = Object.fromEntries(web.posts.map((post) => [post.path, post]));
  const { body, headers } = posted["/hook?id=1"];
  expect(headers.authorization).toBe(`Basic ${btoa("me:dummy-login")}`);
  expect(body).toMatchObject({
    event: "run.finished",
    runId: result.runId,
    task: "fix the tests",
    status: "needs_input",
  });
  expect(body.question).toMatch(/^Use \[masked secret\], <!channel> \$\(touch pwned\)\? Bcc/);
  expect(posted["/services/slack-path"].body).toMatchObject({
    mrkdwn: false,
    text: expect.stringContaining("&lt;!channel&gt;"),
  });
  expect(posted[`/bot${TOKEN}/sendMessage`].body).toMatchObject({
    chat_id: "-100",
    text: `${body.title}\n${body.text}`,
  });
  expect(mail.commands.slice(1, 5)).toEqual([
    `AUTH PLAIN ${btoa("\0me@example.com\0dummy password")}`,
    "MAIL FROM:<me@example.com>",
    "RCPT TO:<you@example.com>",
    "DATA",
  ]);
  expect(mail.lines).toContain(`Subject: ${body.title}`);
  expect(read(env.HOME, "desktop")).toContain(`\n${body.title}\nUse [masked secret]`);
  expect(JSON.parse(read(env.HOME, "told.json"))).toEqual(body);
  expect(read(env.HOME, "told.env")).toContain("AGENTLOOP_STATUS=needs_input");
  expect([cwd, env.HOME].filter((folder) => existsSync(join(folder, "pwned")))).toEqual([]);

  const everything = [
    read(journalPath(cwd)),
    JSON.stringify(web.posts.map((post) => post.body)),
    ...mail.lines,
    read(env.HOME, "told.env"),
  ];
  expect(everything.join("\n")).not.toMatch(/dummy[- %]|slack-path/);
});

test("a notification that fails changes nothing about the run, and a passing failure is tried again", async () => {
  const [flaky, gone, moved] = await Promise.all([webReceiver([503]), webReceiver([404]), webReceiver([302])]);
  const notifyWebhook = [flaky, gone, moved].map(({ url }) => `${url}/secret-path`);
  const { result } = await play(["DONE"], { notifyWebhook, notifyCommand: "echo no luck >&2; exit 3" });
  expect(result).toMatchObject({
    status: "completed",
    notifications: [
      { sent: true },
      { sent: false, error: `${gone.host} answered with HTTP 404. Check the address and the token.` },
      { sent: false, error: expect.stringContaining("redirects") },
      { sent: false, error: expect.stringContaining("code 3. no luck") },
    ],
  });
  expect([flaky, gone, moved].map(({ posts }) => posts.length)).toEqual([2, 1, 1]);
});

test("a receiver or a command that hangs is given up, and nothing is left open", async () => {
  const [{ host, sockets }, sleep] = [await silentReceiver(), sleeper()];
  const settings = {
    notifyWebhook: [`http://${host}`],
    notifyEmail: ["a@example.com"],
    notifyCommand: `${sleep.command}; :`,
  };
  const notifier = openNotifier(settings, { root: tempFolder(), env: cleanEnv({ SMTP_URL: `smtp://${host}` }) }, 400);
  const deliveries = await notifier.send(unstartedResult("id", { status: "failed", reason: "error", detail: "" }), "");
  expect(deliveries.map(({ error }) => error)).toEqual(Array(3).fill("It took more than 400ms."));
  await until(() => sockets.size === 0 && !sleep.isRunning());
});

test("a program in the workspace is never the one that runs", async () => {
  const cwd = desktopReceiver();
  const env = cleanEnv({ PATH: `${cwd}:.:${process.env.PATH}` });
  const notifier = openNotifier({ notifyCommand: "./osascript || command -v osascript > found" }, { root: cwd, env });
  await notifier.send(unstartedResult("id", { status: "failed", reason: "error", detail: "" }), "");
  expect([existsSync(join(env.HOME, "desktop")), read(env.HOME, "found").includes(cwd)]).toEqual([false, false]);
});

test("notifyOn chooses endings; a stall is told, and resuming a complete run is not", async () => {
  const { url, posts } = await webReceiver();
  await play(["Later."], { notifyWebhook: url, notifyOn: "stalled,failed" });
  const { cwd, result } = await play(["DONE"], { notifyWebhook: url, notifyOn: "stalled,failed" });
  await resume(result.runId, { cwd, env: cleanEnv(), notifyWebhook: url }).result;
  expect(posts.map(({ body }) => body.status)).toEqual(["stalled"]);
});

test("an approval that is asked at the terminal is told while the run waits", async () => {
  const { url, posts } = await webReceiver();
  const workflow = { steps: [{ id: "ask", approval: "Ship it?" }] };
  const options = {
    workflow,
    provider: scriptedProvider(["DONE"]),
    notifyWebhook: url,
    cwd: tempFolder(),
    env: cleanEnv(),
  };
  const { control, handle } = startRun(options);
  control.isAttended = true;
  await until(() => posts.length > 0);
  control.unpause();
  await handle.result;
  expect(posts.map(({ body }) => body)).toMatchObject([
    { event: "approval.asked", status: "needs_input", question: expect.stringContaining("Ship it?") },
    { event: "run.finished", status: "completed" },
  ]);
});

test.for([
  [{ notifyWebhook: "hooks.example/secret-path" }, "starts with https://"],
  [{ notifyTelegram: "1" }, "TELEGRAM_BOT_TOKEN"],
  [{ notifyEmail: "me" }, "such as me@example.com"],
  [{ notifyEmail: "me@example.com" }, "SMTP_URL"],
  [{ notifyOn: "done" }, "--notify-on must be completed, failed"],
])("%j is refused before any request", async ([options, fix]) => {
  const { requests, result } = await play(["DONE"], options);
  expect([requests, result.reason, result.detail]).toEqual([[], "invalid_usage", expect.stringContaining(fix)]);
  expect(result.detail).not.toContain("secret-path");
});

test("a project's channels need trust; then run, resume and doctor use them, and config hides them", async () => {
  const { url, posts } = await webReceiver();
  const files = { "agentloop.yaml": `notifyWebhook: ${url}/secret-path\nnotifyCommand: exit 1\n` };
  const { cli, cwd, env, run, server } = await user(["Later.", "DONE"], { files });
  const doctor = () => invoke(["doctor", "--send-test", ...server.flags], { cwd, env });
  expect((await doctor()).text).toContain(
    "sets notifyWebhook, notifyCommand, which a project may do only once you trust",
  );
  await invoke(["trust"], { cwd, env });
  const stopped = await run("-p", "x", "--max-iterations", "1");
  expect(stopped).toMatchObject({ code: 3, stderr: expect.stringContaining("the command notification was not sent") });
  expect((await cli("resume", "--max-iterations", "2")).code).toBe(0);
  expect((await doctor()).text).toMatch(/fail +Notify +By command/);
  expect(posts.map(({ body }) => body.reason)).toEqual(["max_iterations", "promise", "test"]);
  expect((await invoke(["config"], { cwd, env })).text).toMatch(/notifyWebhook +\["\[masked secret\]"\]/);
});
