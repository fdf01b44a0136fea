// OpenAI's models on Azure, and Claude on Microsoft Foundry.
import type { Account, AccountHost, OpenAccount } from "../../accounts/contract.js";
import { byWords, type KnownFault } from "../../failures/own.js";
import { cloudId } from "../../model-names.js";
import { serviceOf } from "../../services.js";
import { type Env, firstSet, type ModelChoice } from "../../setup.js";
import { hasOwnLogin, readRequest } from "../request.js";
import { NO_LOGIN, openSession } from "../session.js";

const JWT = /^eyJ[\w-]*\.[\w-]+\./;

export const openAccount: OpenAccount = (choice, host, key) => {
  const { apiVersion, wire } = choice.cloud ?? {};
  const keyHeader = wire === "anthropic" ? "x-api-key" : "api-key";
  const [keyVariable = "", tokenVariable = ""] = serviceOf(choice)?.keyVariables ?? [];
  const deployment = cloudId(choice.model);
  const isGateway = hasOwnLogin(choice, ["authorization", "api-key", "x-api-key"]);
  const isToken = (secret: string): boolean => !key || JWT.test(secret) || secret === host.env[tokenVariable]?.trim();

  return {
    ...(key ?? (isGateway ? NO_LOGIN : entraId(choice, keyVariable, host))),
    readFailure: byWords(
      faultsOf(deployment, keyVariable, wire === "anthropic" ? "Azure AI User" : "Cognitive Services OpenAI User"),
    ),
    wrapFetch: (send) => (address, init) => {
      const { headers, body } = readRequest(init);
      // The adapters send a key as they do a token.
      const secret = hasOwnLogin(choice) ? undefined : headers.get("authorization")?.replace(/^Bearer /, "");
      if (secret && !isToken(secret)) {
        headers.delete("authorization");
        if (!hasOwnLogin(choice, [keyHeader])) headers.set(keyHeader, secret);
      }
      const url = new URL(address);
      if (apiVersion) url.searchParams.set("api-version", apiVersion);
      return send(url, { ...init, headers, body: JSON.stringify({ ...body, model: deployment }) });
    },
  };
};

function entraId({ cloud }: ModelChoice, keyVariable: string, host: AccountHost): Account {
  const audience = `${cloud?.wire === "anthropic" ? "ai" : "cognitiveservices"}.azure.${cloud?.region ?? "com"}`;
  const refused = host.env.AZURE_CLIENT_SECRET
    ? "Check AZURE_TENANT_ID, AZURE_CLIENT_ID and AZURE_CLIENT_SECRET."
    : 'Run "az login".';
  const { current, renew } = openSession(
    {
      cloud: "azure",
      vendor: "Azure",
      argument: `https://${audience}/.default`,
      files: ["AZURE_CONFIG_DIR", "AZURE_CLIENT_CERTIFICATE_PATH", "AZURE_FEDERATED_TOKEN_FILE"],
      withoutMetadata: { AZURE_TOKEN_CREDENTIALS: linkSetUpBy(host.env) },
      fixes: { missing: `Run "az login", or set ${keyVariable}.`, refused },
    },
    host,
  );
  return { ready: async (signal) => (await current(signal)).secret, renew, fix: refused };
}

/** The chain has no switch for managed identity alone, but can be held to one link or to the developer's tools. */
function linkSetUpBy(env: Env): string {
  if (firstSet(env, ["AZURE_CLIENT_SECRET", "AZURE_CLIENT_CERTIFICATE_PATH"])) return "EnvironmentCredential";
  if (env.AZURE_FEDERATED_TOKEN_FILE) return "WorkloadIdentityCredential";
  return env.IDENTITY_ENDPOINT && env.IDENTITY_HEADER ? "ManagedIdentityCredential" : "dev";
}

function faultsOf(deployment: string, keyVariable: string, role: string): KnownFault[] {
  return [
    {
      words: /DeploymentNotFound/,
      kind: "not_found",
      what: `has no deployment "${deployment}" in this resource`,
      fix: "Give the deployment's name with --model, not the model's. A new one takes a few minutes.",
    },
    {
      words: /OperationNotSupported|api.version.{0,30}not supported/i,
      kind: "not_found",
      what: `does not serve "${deployment}" by this API`,
      fix: "Deploy a model that has the Responses API, or unset OPENAI_API_VERSION. For Claude, give --model MODEL=DEPLOYMENT.",
    },
    {
      words: /AuthenticationTypeDisabled|Key based authentication is disabled/i,
      kind: "auth",
      what: "takes no keys for this resource",
      fix: `Unset ${keyVariable}, and run "az login".`,
    },
    {
      words: /lacks the required data action|Principal does not have access/i,
      kind: "auth",
      what: "denied access",
      fix: `Give the account the role "${role}" on the resource.`,
    },
    {
      words: /Tenant provided in token does not match|does not match resource tenant/i,
      kind: "auth",
      what: "got a token of another tenant",
      fix: 'Run "az login --tenant ID" with the tenant of the resource.',
    },
    {
      words: /Virtual Network\/Firewall|Public access is disabled/i,
      kind: "auth",
      what: "does not let this machine's address in",
      fix: "Connect to the resource's network, or add the address to its firewall.",
    },
  ];
}
