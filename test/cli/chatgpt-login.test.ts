import { existsSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { dirname } from "node:path";
import { describe, expect, test } from "vitest";
import { listen } from "../providers/support.js";
import { loginPath } from "../support/chatgpt-login.js";
import { PLAN_SCOPE, startChatGpt, subscriber } from "../support/chatgpt-server.js";
import { JSON_OUTPUT, user } from "../support/cli.js";
import { until } from "../support/process.mjs";
import { hasPty, terminal } from "../support/terminal.js";

async function startLogin(me, flags = [], options = {}) {
  const started = me.start(["login", "chatgpt", "--yes", ...flags], options);
  const [address] = await until(() => /^http\S+authorize\S+(?=\n)/m.exec(started.seen.stderr));
  return { ...started, address, asked: Object.fromEntries(new URL(address).searchParams) };
}

async function logIn(me, ...flags) {
  const { address, asked, ended } = await startLogin(me, flags);
  await fetch(me.openai.approve(address));
  return Object.assign(await ended, { asked });
}

describe("login chatgpt", () => {
  test("registers under our own name, stores the tokens for the user alone, and runs; logout revokes", async () => {
    const me = await subscriber();
    const first = await logIn(me);
    expect(first.asked).toMatchObject({
      client_id: "dynamic_agent_client",
      agent_name_hint: "agentloop",
      ext_agent_host_id: expect.stringMatching(/^urn:uuid:[\da-f-]{36}$/),
      redirect_uri: expect.stringMatching(/^http:\/\/127\.0\.0\.1:\d+\/auth\/callback$/),
      scope: `openid profile email offline_access resource.invoke ${PLAN_SCOPE}`,
      resource: `${me.openai.url}/v1`,
      response_type: "code",
      code_challenge_method: "S256",
    });
    expect(first.code).toBe(0);
    expect(first.stderr).toContain("unattended and in the background");
    expect(first.stdout).toMatch(/as ada@example.com\.\nYou're using your ChatGPT plan.*\nModels: gpt-list\.\n$/);
    for (const secret of me.openai.secrets) expect(first.stdout + first.stderr).not.toContain(secret);
    const file = loginPath(me.env.HOME);
    expect([file, dirname(file)].map((path) => statSync(path).mode & 0o777)).toEqual([0o600, 0o700]);
    expect((await me.runOnPlan()).code).toBe(0);

    const token = me.openai.refreshToken;
    expect(await me.cli("logout", "chatgpt")).toMatchObject({ code: 0, stdout: "Logged out of ChatGPT.\n" });
    expect(me.openai.revoked).toEqual([{ token, token_type_hint: "refresh_token", client_id: "oaiapp_1" }]);
    expect(me.stored().tokens).toBeUndefined();
    expect(readdirSync(dirname(file)).sort()).toEqual(["chatgpt.json", "chatgpt.json.lock"]);

    const again = await logIn(me);
    const { ext_agent_host_id } = first.asked;
    expect(again.asked).toMatchObject({ client_id: "oaiapp_1", ext_agent_host_id, login_hint: "ada@example.com" });
    expect(again.asked.agent_name_hint).toBeUndefined();
    expect(again.stdout).toMatch(/^Logged in.*\nModels/);
  });

  test("takes a pasted redirect, with the port taken, past stray requests, and through a proxy", async () => {
    const carried = [];
    const proxy = await listen(
      createServer((asked, answer) => {
        carried.push(new URL(asked.url).pathname);
        asked.pipe(request(asked.url, { method: asked.method }, (reply) => reply.pipe(answer)));
      }),
    );
    const me = await subscriber(undefined, { env: { HTTP_PROXY: proxy.url } });
    const { address, asked, child, ended } = await startLogin(me, ["--port", String(proxy.port)], { input: "open" });
    expect((await fetch(`${asked.redirect_uri}?error=access_denied&state=other`)).status).toBe(400);
    child.stdin.write(`nonsense\r\n${address}\r\n "${me.openai.approve(address)}"\r\n`);
    const { code, stderr } = await ended;
    expect(code).toBe(0);
    expect(stderr).toContain(`Port ${proxy.port} is taken`);
    expect(stderr.match(/not this sign-in's answer/g)).toHaveLength(2);
    expect(carried).toEqual(["/api/accounts/oauth/token", "/.well-known/openid-configuration", "/keys", "/v1/models"]);
  });

  test("ends on denial, Ctrl+C and its timeout, and the earlier login stands", async () => {
    const me = await subscriber();
    me.logIn();
    const before = me.stored();
    const [denied, stopped, late] = await Promise.all(
      [[], [], ["--timeout", "1s"]].map((flags) => startLogin(me, flags)),
    );
    await fetch(`${denied.asked.redirect_uri}?error=access_denied&state=${denied.asked.state}`);
    stopped.child.kill("SIGINT");
    expect(await denied.ended).toMatchObject({ code: 1, stderr: expect.stringContaining("was declined. Run") });
    expect((await stopped.ended).code).toBe(130);
    expect(await late.ended).toMatchObject({ code: 1, stderr: expect.stringContaining("not finished within 1s") });
    expect([me.stored(), me.openai.grants]).toEqual([before, []]);
  });

  test.for([{ nonce: "other" }, { aud: "other" }, { iss: "other" }, { exp: 1 }, { isForged: true }])(
    "refuses an ID token with %j, and keeps the registration",
    async (spoil) => {
      const me = await subscriber();
      me.openai.spoil = spoil;
      expect(await logIn(me)).toMatchObject({ code: 1, stderr: expect.stringContaining("ID token is not valid") });
      expect([me.stored().clientId, me.stored().tokens]).toEqual(["oaiapp_1", undefined]);
    },
  );

  test("asks again for a plan that was not granted, and replaces an account only with --new", async () => {
    const me = await subscriber();
    me.openai.spoil = { scope: "openid email" };
    expect((await logIn(me)).stderr).toContain("the use of your plan was not granted");
    me.openai.spoil = {};
    expect(await logIn(me)).toMatchObject({ code: 0, asked: { prompt: "consent", client_id: "oaiapp_1" } });
    const { tokens } = me.stored();
    me.openai.spoil = { sub: "user-2" };
    expect((await logIn(me)).stderr).toContain("To replace it, add --new.");
    expect(me.stored().tokens).toEqual(tokens);
    expect((await logIn(me, "--new")).code).toBe(0);
    expect(me.stored()).toMatchObject({ clientId: "oaiapp_2", subject: "user-2" });
    expect(me.openai.revoked).toMatchObject([{ token: tokens.refresh }]);
  });

  test.skipIf(!hasPty)("on a terminal it asks first, and takes Ctrl+C or a paste", async () => {
    const openai = await startChatGpt([]);
    const { screen, see, type } = await terminal([], {
      AGENTLOOP_CHATGPT_TEST_ISSUER: openai.url,
      SSH_CONNECTION: "1",
    });
    const answer = async (word) => {
      type('$CLI login chatgpt; echo "exit $?"\n');
      await see("Continue with ChatGPT?");
      type(`${word}\r`);
      if (word) await see("Address:");
    };
    await answer("");
    await see("exit 1");
    await answer("yes");
    type("\x03");
    await see("exit 130");
    await answer("yes");
    type(
      `${openai.approve(
        screen()
          .match(/http\S+authorize\S+/g)
          .at(-1),
      )}\r`,
    );
    await see("Logged in to ChatGPT");
    await see("exit 0");
  });

  test("needs consent, and explains the logins that are not offered", async () => {
    const me = await subscriber();
    const lines = [
      [["chatgpt"], "add --yes"],
      [["claude"], "Anthropic does not allow other programs to use a Claude subscription. Set ANTHROPIC_API_KEY"],
      [["Gemini"], "Google does not allow"],
      [[], "run `agentloop login chatgpt`"],
    ];
    const ends = await Promise.all(lines.map(([words]) => me.cli("login", ...words)));
    expect(ends).toMatchObject(lines.map(([, said]) => ({ code: 2, stderr: expect.stringContaining(said) })));
    expect(existsSync(loginPath(me.env.HOME))).toBe(false);
  });

  test("leaves a task or a prompt file of that name to run", async () => {
    const me = await user(undefined, { files: { logout: "Mend the logout button" } });
    await me.run("login", "page");
    await me.run("logout");
    expect(me.briefing(0)).toContain("login page");
    expect(me.briefing(1)).toContain("Mend the logout button");
  });
});

test("logout deletes the tokens even when OpenAI does not confirm, and says so", async () => {
  const me = await subscriber();
  me.logIn();
  me.openai.spoil = { revocation: 400 };
  expect((await me.cli("logout", "chatgpt")).stdout).toContain("did not confirm their revocation");
  expect((await me.cli("logout", "chatgpt", ...JSON_OUTPUT)).json).toMatchObject({ wasLoggedIn: false });
});

test("providers, doctor and a dry run say how the login stands, and contact nothing", async () => {
  const me = await subscriber();
  const look = async () => {
    const [providers, doctor] = await Promise.all([
      me.cli("providers", ...JSON_OUTPUT),
      me.cli("doctor", ...me.flags, "--sandbox", "off", ...JSON_OUTPUT),
    ]);
    const { ready, needs, can } = providers.json.find(({ name }) => name === "chatgpt");
    expect(can.prices).toBe(false);
    return { ready, needs, ...doctor.json.findings.find(({ name }) => name === "Model") };
  };
  me.logIn({ expiresAt: 0 });
  expect(await look()).toMatchObject({ ready: true, status: "ok" });
  me.logIn({ issuedAt: 0, expiresAt: 0 });
  const expired = expect.stringContaining("has expired or was revoked. Run `agentloop login chatgpt` again.");
  expect(await look()).toMatchObject({ ready: false, needs: expired, status: "fail", detail: expired });
  writeFileSync(loginPath(me.env.HOME), "{damaged");
  const dry = await me.runOnPlan("--dry-run", "--max-cost", "5");
  expect(dry).toMatchObject({ code: 0, stdout: expect.stringContaining("chatgpt/gpt-6.1-sol") });
  expect(dry.stdout + dry.stderr).toContain("cannot apply");
  expect(await me.runOnPlan()).toMatchObject({ code: 2, stderr: expect.stringContaining("not logged in") });
  expect([me.openai.grants, me.openai.requests]).toEqual([[], []]);
});
