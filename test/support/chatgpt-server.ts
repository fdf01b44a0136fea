// OpenAI's sign-in and a plan's API on loopback, as their documentation describes them.

import { createHash, generateKeyPairSync, randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { text as readText } from "node:stream/consumers";
import { SignJWT } from "jose";
import { listen } from "../providers/support.js";
import { stream } from "../providers/wires.js";
import { loginPath, storeLogin } from "./chatgpt-login.js";
import { user } from "./cli.js";

export const PLAN_SCOPE = "chatgpt.tokens.use.direct";
const UNSUPPORTED = `background conversation max_output_tokens max_tool_calls metadata moderation multi_agent prompt
  prompt_cache_retention safety_identifier temperature top_logprobs top_p truncation user previous_response_id`.split(
  /\s+/,
);
const keyPair = () => generateKeyPairSync("rsa", { modulusLength: 2048 });
let ownKeys: ReturnType<typeof keyPair> | undefined;

export const planError = (status, code) => ({
  status,
  body: { error: { code: `subscription_sharing_${code}`, message: "No." } },
});

/** Each of `replies` is a reply as `wires.ts` takes it, `{ sse }`, `{ status, body }` or a function that gives one. */
export async function startChatGpt(replies) {
  const server = createServer(async (request, response) => {
    const raw = await readText(request);
    const { pathname } = new URL(request.url, mock.url);
    const form = Object.fromEntries(new URLSearchParams(raw));
    const { status = 200, body = {}, sse } = await routes[pathname]({ form, raw, headers: request.headers });
    response.writeHead(status, { "content-type": sse ? "text/event-stream" : "application/json" });
    response.end(sse ?? JSON.stringify(body));
  });
  const { url } = await listen(server);
  const [codes, accessTokens, usedUp] = [new Map(), new Set(), new Set()];
  const mock = {
    url,
    /** The one that works. */
    refreshToken: undefined,
    grants: [],
    requests: [],
    revoked: [],
    secrets: [],
    clients: 0,
    /** Changes to what the next sign-ins give. */
    spoil: {},
    /** May hold a refresh back, before or after the token is rotated, or answer in its place. */
    beforeRefresh: async () => {},
    afterRefresh: async () => {},
    endAccess: () => accessTokens.clear(),
    issue() {
      const [access, refresh] = [`a.${randomUUID()}`, `r.${randomUUID()}`];
      accessTokens.add(access);
      usedUp.add(mock.refreshToken);
      mock.refreshToken = refresh;
      mock.secrets.push(access, refresh);
      return { access, refresh };
    },
    /** What the user's browser does. Gives the address that it is sent back to. */
    approve(address) {
      const asked = Object.fromEntries(new URL(address).searchParams);
      const isNew = asked.client_id === "dynamic_agent_client";
      const [code, client_id] = [randomUUID(), isNew ? `oaiapp_${++mock.clients}` : asked.client_id];
      codes.set(code, { ...asked, client_id });
      return `${asked.redirect_uri}?${new URLSearchParams({ code, state: asked.state, ...(isNew && { client_id }) })}`;
    },
  };
  const refuse = (error) => ({ status: 400, body: { error } });
  const grant = ({ access, refresh }, more) => ({
    body: { access_token: access, refresh_token: refresh, token_type: "Bearer", expires_in: 3600, ...more },
  });

  async function exchange({ client_id, code, code_verifier, redirect_uri }) {
    const asked = codes.get(code);
    codes.delete(code);
    const challenge = createHash("sha256").update(code_verifier).digest("base64url");
    if (asked?.code_challenge !== challenge || asked.client_id !== client_id || asked.redirect_uri !== redirect_uri)
      return refuse("invalid_grant");
    const { scope = asked.scope, isForged, ...claims } = mock.spoil;
    const usual = { iss: url, aud: client_id, sub: "user-1", email: "ada@example.com", nonce: asked.nonce };
    ownKeys ??= keyPair();
    const id_token = await new SignJWT({ ...usual, exp: Math.floor(Date.now() / 1000) + 3600, ...claims })
      .setProtectedHeader({ alg: "RS256" })
      .sign((isForged ? keyPair() : ownKeys).privateKey);
    return grant(mock.issue(), { id_token, scope });
  }

  async function refresh({ refresh_token }) {
    const instead = await mock.beforeRefresh();
    if (instead) return instead;
    if (refresh_token !== mock.refreshToken) {
      mock.refreshToken = undefined;
      accessTokens.clear();
      return refuse(usedUp.has(refresh_token) ? "refresh_token_reused" : "invalid_grant");
    }
    const tokens = mock.issue();
    await mock.afterRefresh();
    return grant(tokens);
  }

  const routes = {
    "/.well-known/openid-configuration": () => ({
      body: { issuer: url, jwks_uri: `${url}/keys`, revocation_endpoint: `${url}/revoke` },
    }),
    "/keys": () => ({ body: { keys: [ownKeys.publicKey.export({ format: "jwk" })] } }),
    "/revoke"({ form }) {
      mock.revoked.push(form);
      return { status: mock.spoil.revocation ?? 200 };
    },
    "/api/accounts/oauth/token"({ form }) {
      mock.grants.push(form);
      if (form.resource !== `${url}/v1`) return refuse("invalid_target");
      return form.grant_type === "refresh_token" ? refresh(form) : exchange(form);
    },
    "/v1/models": () => ({
      body: { models: ["list", "hide"].map((visibility) => ({ slug: `gpt-${visibility}`, visibility })) },
    }),
    async "/v1/responses"({ raw, headers }) {
      if (!accessTokens.has(headers.authorization?.slice(7))) return { status: 401, body: { detail: "Unauthorized" } };
      const body = JSON.parse(raw);
      const isPlain = body.tools?.some(({ type }) => type !== "namespace");
      if (isPlain || body.store !== false || !body.stream || UNSUPPORTED.some((name) => name in body))
        return planError(400, "unsupported_capability");
      const next = replies[Math.min(mock.requests.push({ body, headers, raw }), replies.length) - 1];
      const reply = typeof next === "function" ? await next() : next;
      return reply.status || reply.sse ? reply : { sse: stream("responses", reply) };
    },
  };
  return mock;
}

/** A user with a ChatGPT plan. `runOnPlan` adds the plan's flags, and `run` those of a paid server. */
export async function subscriber(replies = [{ text: "DONE" }], { script, ...options } = {}) {
  const openai = await startChatGpt(replies);
  const me = await user(script, { ...options, env: { AGENTLOOP_CHATGPT_TEST_ISSUER: openai.url, ...options.env } });
  const flags = ["--provider", "chatgpt", "--base-url", `${openai.url}/v1`];
  return {
    ...me,
    openai,
    flags,
    logIn: (times) => storeLogin(me.env.HOME, openai.url, { ...openai.issue(), ...times }),
    stored: () => JSON.parse(readFileSync(loginPath(me.env.HOME), "utf8")),
    runOnPlan: (...args) => me.cli("-p", "Work", ...flags, ...args),
  };
}
