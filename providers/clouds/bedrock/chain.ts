// AWS's default chain: profiles, single sign-on, credential_process, web identity, and the container's or machine's role.
import { Readable } from "node:stream";
import { defaultProvider } from "@aws-sdk/credential-provider-node";
import { type HttpRequest, HttpResponse } from "@smithy/core/protocols";
import { findProxy } from "../../http/proxy.js";
import { openTransport } from "../../http/transport.js";
import { type ChainFault, isOutageStatus, type Login, OUTAGE } from "../chain.js";

const REFUSED =
  /expired|sso login|aws login|re-?authenticate|unauthorized|not authorized|access.?denied|invalid.?(grant|client|identity)/i;

/** The SDK reports a failure to refresh a token as an expired login, whatever its cause. */
let outage: Error | undefined;

/** The chain goes on after a credential_process that fails, and only its log says why. */
let processFailure: Error | undefined;
const logger = {
  info() {},
  warn() {},
  error() {},
  debug(line: unknown) {
    const [, cause] = /-> (Command failed: .*|Profile \S+ credential_process returned .*)/s.exec(String(line)) ?? [];
    if (cause) processFailure ??= new Error(cause);
  },
};

/** The SDK's own handler knows no proxy variables. */
async function handle(request: HttpRequest): Promise<{ response: HttpResponse }> {
  const { protocol, hostname, port, path, query, method, headers, body } = request;
  const url = new URL(`${protocol}//${hostname}${port ? `:${port}` : ""}${path}`);
  url.search = Object.entries(query)
    .map(([name, value]) => `${name}=${encodeURIComponent(String(value))}`)
    .join("&");
  const transport = await openTransport(url, findProxy(url, process.env)?.url);
  try {
    const reply = await transport.fetch(url, { method, headers, body });
    const bytes = Readable.from([Buffer.from(await reply.arrayBuffer())]);
    outage = isOutageStatus(reply.status) ? new Error(`HTTP ${reply.status} from ${url.host}`) : undefined;
    const fields = Object.fromEntries(reply.headers);
    return { response: new HttpResponse({ statusCode: reply.status, headers: fields, body: bytes }) };
  } catch (error) {
    outage = error as Error;
    throw error;
  }
}

export async function logIn(region: string): Promise<Login> {
  // Single sign-on and a profile's role have regions of their own, which come before the model's.
  process.env.AWS_REGION ||= region;
  const chain = defaultProvider({ logger, clientConfig: { requestHandler: { handle } } });
  const { accessKeyId, secretAccessKey, sessionToken, expiration } = await chain().catch((error) =>
    Promise.reject(outage ?? processFailure ?? error),
  );
  return { secret: secretAccessKey, accessKeyId, sessionToken, expiresAt: expiration?.getTime() };
}

export function faultOf(error: Error): ChainFault {
  if (error === outage) return "outage";
  if (error.message.startsWith("Could not load credentials from any providers")) return "missing";
  if (REFUSED.test(`${error.name} ${error.message}`)) return "refused";
  return OUTAGE.test(error.message) ? "outage" : "other";
}
