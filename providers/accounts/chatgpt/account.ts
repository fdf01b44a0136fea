// Pays for requests with the user's ChatGPT plan.
import type { ResponseCreateParams, Tool } from "openai/resources/responses/responses";
import { AccountError, type OpenAccount } from "../contract.js";
import { planFailure } from "./failures.js";
import { LOG_IN } from "./plan.js";
import { accessToken } from "./refresh.js";

const NAMESPACE = "agentloop";

export const openAccount: OpenAccount = ({ baseUrl = "", headers = {} }, host) => {
  // The first would have something else pay, and the second could lead the token to another site.
  const taken = ["authorization", "host"].find((name) => name in headers);
  if (taken) throw new AccountError(`The chatgpt provider sets the ${taken} header itself. Remove it from headers.`);
  let isForbidden = false;
  return {
    ready: (signal) => accessToken(host, baseUrl, signal),
    // A new token does not help against a policy.
    renew: async (refused, signal) => !isForbidden && (await accessToken(host, baseUrl, signal, refused)) !== refused,
    wrapFetch: (send) => async (url, init) => {
      const response = await send(url, { ...init, body: JSON.stringify(forPlan(JSON.parse(String(init?.body)))) });
      isForbidden = response.status === 403;
      return response;
    },
    readFailure: planFailure,
    fix: `${LOG_IN} again.`,
  };
};

/** A plan takes no output limit, and functions only inside a namespace, which their calls must then name. */
function forPlan({ max_output_tokens: _, ...request }: ResponseCreateParams): ResponseCreateParams {
  const { input, tools } = request;
  if (!tools || !Array.isArray(input)) return request;
  return {
    ...request,
    tools: [{ type: "namespace", name: NAMESPACE, description: "The tools of this run.", tools } as Tool],
    input: input.map((item) => (item.type === "function_call" ? { ...item, namespace: NAMESPACE } : item)),
  };
}
