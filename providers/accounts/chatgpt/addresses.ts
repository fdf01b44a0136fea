// Where a login is made, and where its tokens may go.
import { type Env, firstSet } from "../../setup.js";
import { AccountError } from "../contract.js";

const OPENAI = "https://auth.openai.com";
const TEST_ISSUER = "AGENTLOOP_CHATGPT_TEST_ISSUER";

/** Only `login` asks this. A stored login keeps to the issuer that made it, whatever is set later. */
export function chooseIssuer(env: Env): string {
  const issuer = firstSet(env, [TEST_ISSUER])?.value ?? OPENAI;
  if (isIssuer(issuer)) return issuer;
  throw new AccountError(`${TEST_ISSUER} is for tests, and must be http://127.0.0.1:PORT. Unset it to log in.`);
}

export function isIssuer(text: unknown): text is string {
  return (
    text === OPENAI || (typeof text === "string" && /^http:\/\/127\.0\.0\.1:\d{1,5}$/.test(text) && URL.canParse(text))
  );
}

/** The one API that an issuer's tokens are for. */
export function apiOf(issuer: string): string {
  return issuer === OPENAI ? "https://api.openai.com/v1" : `${issuer}/v1`;
}
