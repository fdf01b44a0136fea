import { Sha256 } from "@smithy/core/checksum";
import { SignatureV4 } from "@smithy/signature-v4";
import type { Login } from "../chain.js";

/** A proxy may rewrite these on the way. */
const UNSIGNED = new Set(["traceparent", "tracestate", "baggage"]);

/** The request's headers with its Signature Version 4. */
export async function signed(
  { url, headers, body }: { url: URL; headers: Headers; body: string },
  { accessKeyId = "", secret, sessionToken }: Login,
  scope: { service: string; region: string },
): Promise<Record<string, string>> {
  const credentials = { accessKeyId, secretAccessKey: secret, sessionToken };
  const { protocol, hostname, host, pathname: path } = url;
  const request = { method: "POST", protocol, hostname, path, headers: { ...Object.fromEntries(headers), host }, body };
  const signer = new SignatureV4({ ...scope, credentials, sha256: Sha256 });
  return (await signer.sign(request, { unsignableHeaders: UNSIGNED })).headers;
}
