// Claude and Gemini on Google's Vertex AI.
import { readFile } from "node:fs/promises";
import { type Account, AccountError, type AccountHost, type OpenAccount } from "../../accounts/contract.js";
import { byWords, type KnownFault } from "../../failures/own.js";
import { cloudId } from "../../model-names.js";
import type { Env } from "../../setup.js";
import type { Login } from "../chain.js";
import { forHostedClaude, hasOwnLogin, pathSegment, readRequest } from "../request.js";
import { NO_LOGIN, openSession } from "../session.js";

const LOG_IN = 'Run "gcloud auth application-default login"';
/** An access token has another form. */
const API_KEY = /^(AIza|AQ\.)/;

export const openAccount: OpenAccount = (choice, host, key) => {
  const { baseUrl, cloud } = choice;
  const isClaude = cloud?.wire === "anthropic";
  const id = cloudId(choice.model).replace(/^(publishers\/\w+\/)?models\//, "");
  const found: Partial<Login> = { quotaProject: host.env.GOOGLE_CLOUD_QUOTA_PROJECT?.trim() };
  const login = key ?? (hasOwnLogin(choice) ? NO_LOGIN : defaultCredentials(cloud?.project ?? "", host, found));
  const method = isClaude ? "streamRawPredict" : "streamGenerateContent?alt=sse";
  const model = `publishers/${isClaude ? "anthropic" : "google"}/models/${pathSegment(id)}:${method}`;
  const project = (): string => pathSegment(cloud?.project ?? found.project ?? "");

  return {
    ...login,
    async ready(signal) {
      const token = await login.ready(signal);
      if (project()) return token;
      const variables = `${isClaude ? "ANTHROPIC_VERTEX_PROJECT_ID or " : ""}GOOGLE_CLOUD_PROJECT`;
      throw new AccountError(`The vertex provider needs a project, and the credentials name none. Set ${variables}.`);
    },
    readFailure: byWords(faultsOf(id, cloud?.region ?? "")),
    wrapFetch: (send) => (_, init) => {
      const request = readRequest(init);
      const { headers } = request;
      if (isClaude) forHostedClaude(request);
      // Gemini's adapter sends whatever it is given as an API key.
      const token = headers.get("x-goog-api-key");
      if (token && !API_KEY.test(token) && !hasOwnLogin(choice, ["x-goog-api-key"])) {
        headers.delete("x-goog-api-key");
        if (!hasOwnLogin(choice)) headers.set("authorization", `Bearer ${token}`);
      }
      if (found.quotaProject && !headers.has("x-goog-user-project"))
        headers.set("x-goog-user-project", found.quotaProject);
      const url = `${baseUrl}/projects/${project()}/locations/${cloud?.region}/${model}`;
      return send(url, { ...init, headers, body: JSON.stringify(request.body) });
    },
  };
};

/** Notes in `found` the projects that the credentials name. */
function defaultCredentials(project: string, host: AccountHost, found: Partial<Login>): Account {
  const { env } = host;
  const refused = `${LOG_IN}${env.GOOGLE_APPLICATION_CREDENTIALS ? " and unset GOOGLE_APPLICATION_CREDENTIALS, or renew the file that it names" : ""}.`;
  const { current, renew } = openSession(
    {
      cloud: "vertex",
      vendor: "Google",
      argument: project,
      files: ["GOOGLE_APPLICATION_CREDENTIALS", "CLOUDSDK_CONFIG"],
      withoutMetadata: env.GCE_METADATA_HOST ? {} : { METADATA_SERVER_DETECTION: "none" },
      starts: () => commandsOf(env),
      fixes: { missing: `${LOG_IN}, or set GOOGLE_APPLICATION_CREDENTIALS to a key file.`, refused },
    },
    host,
  );
  return { ready: async (signal) => Object.assign(found, await current(signal)).secret, renew, fix: refused };
}

/** A file for federation may name a program that prints the token to exchange. */
async function commandsOf({ GOOGLE_APPLICATION_CREDENTIALS: file }: Env): Promise<string[]> {
  try {
    const command: unknown = file && JSON.parse(await readFile(file, "utf8")).credential_source.executable.command;
    return typeof command === "string" ? [command] : [];
  } catch {
    return [];
  }
}

function faultsOf(id: string, region: string): KnownFault[] {
  return [
    {
      words: /SERVICE_DISABLED|API has not been used in project/,
      kind: "auth",
      what: "is not enabled in this project",
      fix: 'Run "gcloud services enable aiplatform.googleapis.com".',
    },
    {
      words: /BILLING_DISABLED|requires billing to be enabled/,
      kind: "quota",
      what: "needs billing for this project",
      fix: "Link a billing account to it.",
    },
    {
      words: /Publisher Model .{0,300}(not found|not servable|not allowed)/i,
      kind: "not_found",
      what: `does not serve ${id} to this project in ${region}`,
      fix: "Enable it in Model Garden, check --model, or try the region global.",
    },
    {
      words: /IAM_PERMISSION_DENIED|CONSUMER_INVALID|Permission \S+ denied/,
      kind: "auth",
      what: "denied access",
      fix: "Check the project's id, and give the account the role roles/aiplatform.user in it.",
    },
    {
      words: /Quota exceeded for aiplatform|Resource exhausted/i,
      what: "is limiting the rate of requests",
      fix: "If it lasts, ask for quota for this model and region, which may be 0 in a new project, or try another region.",
    },
  ];
}
