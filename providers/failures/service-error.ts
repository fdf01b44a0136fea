import { parseJson } from "../json.js";

const MAX_UNSTREAMED_BYTES = 8 * 1024 * 1024;

/** An error in the service's own form. */
export class ServiceError extends Error {
  constructor(
    readonly body: unknown,
    readonly status?: number,
    readonly headers?: Record<string, string>,
  ) {
    super("The service answered with an error.");
  }
}

export function toServiceError({ status, headers }: Response, text: string): ServiceError {
  return new ServiceError(parseJson(text) ?? text, status, Object.fromEntries(headers));
}

/** The body of an answer that is no stream. An error's status says enough, so its body may break off. */
export async function readWhole({ body, status }: Response): Promise<string> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  try {
    for await (const chunk of body ?? []) {
      size += chunk.length;
      if (size > MAX_UNSTREAMED_BYTES) break;
      chunks.push(chunk);
    }
  } catch (error) {
    if (status === 200) throw error;
  }
  return Buffer.concat(chunks).toString().trim();
}
