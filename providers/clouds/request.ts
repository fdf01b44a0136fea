// What the clouds change in a request that an adapter has made.
import type { JsonObject } from "../json.js";
import type { ModelChoice } from "../setup.js";

export interface Outgoing {
  headers: Headers;
  body: JsonObject;
}

export function readRequest({ headers, body }: RequestInit = {}): Outgoing {
  return { headers: new Headers(headers), body: JSON.parse(String(body)) };
}

/** Bedrock and Vertex AI take Claude's id from the address, and the API's version from the body. */
export function forHostedClaude({ headers, body }: Outgoing): void {
  delete body.model;
  body.anthropic_version = headers.get("anthropic-version");
  headers.delete("anthropic-version");
}

/** Escapes what may not be in one segment of a path. Colons and at signs may. */
export function pathSegment(text: string): string {
  return text.replace(/[^\w.:@-]/g, encodeURIComponent);
}

/** With one of these among the user's headers, even an empty one, a gateway logs in to the cloud in our place. */
export function hasOwnLogin({ headers = {} }: ModelChoice, names = ["authorization"]): boolean {
  return names.some((name) => name in headers);
}
