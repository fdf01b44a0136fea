// Claude on Amazon Bedrock.
import type { Account, OpenAccount } from "../../accounts/contract.js";
import { byWords, type KnownFault } from "../../failures/own.js";
import { cloudId } from "../../model-names.js";
import { forHostedClaude, hasOwnLogin, type Outgoing, pathSegment, readRequest } from "../request.js";
import { NO_LOGIN } from "../session.js";
import { decodeAnswer } from "./answer.js";
import { awsCredentials } from "./credentials.js";
import { signed } from "./sign.js";

export const openAccount: OpenAccount = (choice, host, key) => {
  const { baseUrl = "", cloud } = choice;
  const { region = "", isMantle } = cloud ?? {};
  const id = cloudId(choice.model);
  const keys = key || hasOwnLogin(choice) ? undefined : awsCredentials(region, host);
  const login: Account = keys
    ? { ready: (signal) => keys.current(signal).then(() => undefined), renew: keys.renew, fix: keys.fix }
    : (key ?? NO_LOGIN);
  const scope = { service: isMantle ? "bedrock-mantle" : "bedrock", region };
  const takesMessages = isMantle || baseUrl.endsWith("/anthropic");
  const url = new URL(
    takesMessages ? `${baseUrl}/v1/messages` : `${baseUrl}/model/${pathSegment(id)}/invoke-with-response-stream`,
  );

  return {
    ...login,
    readFailure: byWords(faultsOf(id, region)),
    wrapFetch: (send) => async (_, init) => {
      const request = readRequest(init);
      if (takesMessages) request.body.model = id;
      else forInvoke(request);
      const body = JSON.stringify(request.body);
      const signer = await keys?.current(init?.signal as AbortSignal);
      const headers = signer ? await signed({ url, headers: request.headers, body }, signer, scope) : request.headers;
      return decodeAnswer(await send(url, { ...init, headers, body }));
    },
  };
};

function forInvoke(request: Outgoing): void {
  forHostedClaude(request);
  delete request.body.stream;
  const betas = request.headers.get("anthropic-beta");
  if (betas) request.body.anthropic_beta = betas.split(",").map((beta) => beta.trim());
}

function faultsOf(id: string, region: string): KnownFault[] {
  const list = `"aws bedrock list-inference-profiles --region ${region}" lists the ids to give with --model.`;
  return [
    {
      words: /on-demand throughput isn.t supported/i,
      kind: "not_found",
      what: `serves ${id} only through an inference profile`,
      fix: id.startsWith("anthropic.") ? `Try --model global.${id}. ${list}` : list,
    },
    {
      words: /model identifier is invalid|end of its life/i,
      kind: "not_found",
      what: `has no model "${id}" in ${region}`,
      fix: `Check AWS_REGION. ${list}`,
    },
    {
      words: /have access to the model|use case details|aws-marketplace:|not available for this account/i,
      kind: "auth",
      what: `has not opened ${id} to this account`,
      fix: `Ask for it in the Bedrock console's model catalog for ${region}, or choose another --model.`,
    },
    {
      words: /not authorized to perform/i,
      kind: "auth",
      what: "denied access",
      fix: "Allow that action in the role's IAM policy, on the inference profile and on the model in each of its regions.",
    },
    {
      words: /signature (expired|not yet current)/i,
      kind: "network",
      what: "found the request's time wrong",
      fix: "Set this machine's clock.",
    },
    {
      words: /ServiceQuotaExceeded|too many (tokens|requests)\b.{0,20}please wait/i,
      kind: "rate_limit",
      what: "is limiting the rate of requests",
      fix: "If it lasts, raise the model's quota in Service Quotas.",
    },
    {
      words: /too many total text bytes/i,
      kind: "context_overflow",
      what: `found the conversation too long for ${id}`,
    },
  ];
}
