// One attempt at OpenAI's sign-in for open-source programs: a code with PKCE, for a client that each user registers.
import { createHash, randomBytes, randomUUID } from "node:crypto";
import type { JSONWebKeySet, JWTPayload } from "jose";
import { createLocalJWKSet } from "jose/jwks/local";
import { jwtVerify } from "jose/jwt/verify";
import { AccountError, type AccountHost } from "../contract.js";
import { apiOf, chooseIssuer } from "./addresses.js";
import { askForTokens, call, describe, discover, errorCodeIn, type Issuer, tokensIn } from "./oauth.js";
import { LOG_IN } from "./plan.js";
import { revoke } from "./sign-out.js";
import { changeLogin, type Login } from "./store.js";

const UNREGISTERED = "dynamic_agent_client";
const PLAN_SCOPE = "chatgpt.tokens.use.direct";
const SCOPE = `openid profile email offline_access resource.invoke ${PLAN_SCOPE}`;
const CLOCK_TOLERANCE_S = 300;

export interface SignIn {
  /** For the browser. It holds no token. */
  url: string;
  /** The redirect that belongs to this attempt has it too. */
  state: string;
  /** Takes the redirect's query, and stores the login. */
  finish(query: URLSearchParams): Promise<{ login: Login; isFirst: boolean }>;
}

/** With `isNew`, the saved registration is not used. Either way, the saved login stands until another is valid. */
export async function startSignIn(
  host: Pick<AccountHost, "env" | "withLock">,
  { redirectUri, isNew, signal }: { redirectUri: string; isNew: boolean; signal: AbortSignal },
): Promise<SignIn> {
  const at = { issuer: chooseIssuer(host.env), env: host.env };
  const { issuer } = at;
  const saved = await changeLogin(host, signal, async (stored, save) => {
    const login: Login = stored ?? { format: 1, issuer, hostId: `urn:uuid:${randomUUID()}` };
    if (!stored) await save(login);
    return login;
  });
  const { hostId } = saved;
  const known: Partial<Login> = isNew || saved.issuer !== issuer ? {} : saved;
  const [state, nonce, verifier] = [random(), random(), random()];
  const query = new URLSearchParams({
    client_id: known.clientId ?? UNREGISTERED,
    ...(!known.clientId && { agent_name_hint: "agentloop" }),
    ext_agent_host_id: hostId,
    ...(known.email && { login_hint: known.email }),
    ...(known.lacksPlan && { prompt: "consent" }),
    response_type: "code",
    redirect_uri: redirectUri,
    scope: SCOPE,
    resource: apiOf(issuer),
    state,
    nonce,
    code_challenge_method: "S256",
    code_challenge: createHash("sha256").update(verifier).digest("base64url"),
  });

  async function finish(redirect: URLSearchParams): ReturnType<SignIn["finish"]> {
    const { clientId, code } = readRedirect(redirect, known.clientId);
    const registered: Login = { ...known, format: 1, issuer, hostId, clientId, tokens: undefined };
    const grant = { grant_type: "authorization_code", client_id: clientId, code, code_verifier: verifier };
    const { login, replaced } = await changeLogin(host, signal, async (stored, save) => {
      let next = registered;
      try {
        const answer = await askForTokens(at, { ...grant, redirect_uri: redirectUri });
        const { id_token: idToken, scope } = answer.body;
        if (answer.status !== 200)
          throw new AccountError(`OpenAI refused the sign-in (${describe(answer)}). ${LOG_IN} again.`);
        const { sub, email } = await verifyIdentity(at, String(idToken), clientId, nonce);
        if (known.subject && sub !== known.subject) throw otherAccount();
        next = { format: 1, issuer, hostId, clientId, subject: sub, ...(typeof email === "string" && { email }) };
        const tokens = String(scope).split(" ").includes(PLAN_SCOPE) ? tokensIn(answer) : undefined;
        next = tokens ? { ...next, tokens } : { ...next, lacksPlan: true };
        if (tokens) return { login: next, replaced: stored };
        throw new AccountError(
          `You signed in, but the use of your plan was not granted. ${LOG_IN} again and allow it, or use --provider openai with OPENAI_API_KEY.`,
        );
      } finally {
        // After a failure too, so that the next attempt does not register a second client.
        if (next.tokens || !stored?.tokens) await save(next);
      }
    });
    if (replaced?.tokens && replaced.clientId !== clientId) await revoke(replaced, host.env);
    return { login, isFirst: !known.subject || known.lacksPlan === true };
  }

  return { url: `${issuer}/api/accounts/authorize?${query}`, state, finish };
}

function random(): string {
  return randomBytes(32).toString("base64url");
}

function readRedirect(redirect: URLSearchParams, knownId: string | undefined): { clientId: string; code: string } {
  if (redirect.has("error")) {
    const error = errorCodeIn({ error: redirect.get("error") }) ?? "an error";
    const what = error === "access_denied" ? "The sign-in was declined" : `OpenAI ended the sign-in with ${error}`;
    throw new AccountError(`${what}. ${LOG_IN} to try again, or use --provider openai with OPENAI_API_KEY.`);
  }
  const [code, clientId] = [redirect.get("code"), redirect.get("client_id") || knownId];
  if (!code || !clientId || clientId === UNREGISTERED)
    throw new AccountError(`OpenAI's answer lacks its ${code ? "client id" : "code"}. ${LOG_IN} again.`);
  if (knownId && clientId !== knownId) throw otherAccount();
  return { clientId, code };
}

function otherAccount(): AccountError {
  return new AccountError("That is not the account that was registered here. To replace it, add --new.");
}

async function verifyIdentity(at: Issuer, idToken: string, clientId: string, nonce: string): Promise<JWTPayload> {
  const { body: keys } = await call(await discover(at, "jwks_uri"), at.env);
  try {
    const { payload } = await jwtVerify(idToken, createLocalJWKSet(keys as unknown as JSONWebKeySet), {
      algorithms: ["RS256"],
      issuer: at.issuer,
      audience: clientId,
      requiredClaims: ["sub", "exp"],
      clockTolerance: CLOCK_TOLERANCE_S,
    });
    if (payload.nonce === nonce && (payload.azp ?? clientId) === clientId) return payload;
    throw new Error("it belongs to another sign-in");
  } catch (error) {
    throw new AccountError(
      `OpenAI's ID token is not valid (${(error as Error).message}). Check this machine's clock. ${LOG_IN} again.`,
    );
  }
}
