// Whether a cloud's chain of credentials has something to go on. Nothing is read, started or contacted.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { type Env, firstSet } from "../setup.js";

const SIGNS: Record<string, { variables: string; inHome: string[]; fix: string }> = {
  bedrock: {
    variables: `AWS_SECRET_ACCESS_KEY AWS_PROFILE AWS_CONFIG_FILE AWS_SHARED_CREDENTIALS_FILE AWS_WEB_IDENTITY_TOKEN_FILE
      AWS_CONTAINER_CREDENTIALS_RELATIVE_URI AWS_CONTAINER_CREDENTIALS_FULL_URI`,
    inHome: [".aws/credentials", ".aws/config"],
    fix: "Set AWS_PROFILE or AWS_BEARER_TOKEN_BEDROCK",
  },
  vertex: {
    variables: "GOOGLE_APPLICATION_CREDENTIALS CLOUDSDK_CONFIG",
    inHome: [".config/gcloud/application_default_credentials.json"],
    fix: 'Run "gcloud auth application-default login"',
  },
  azure: {
    variables:
      "AZURE_CLIENT_SECRET AZURE_CLIENT_CERTIFICATE_PATH AZURE_FEDERATED_TOKEN_FILE IDENTITY_ENDPOINT AZURE_CONFIG_DIR",
    inHome: [".azure/azureProfile.json", ".azd/auth.json"],
    fix: 'Run "az login" or set a key',
  },
};

/** Undefined where there is a sign of credentials, and for any other provider. */
export function whyNoCredentials(provider: string, env: Env): string | undefined {
  const signs = SIGNS[provider];
  if (!signs || firstSet(env, signs.variables.split(/\s+/))) return undefined;
  if (signs.inHome.some((path) => env.HOME && existsSync(join(env.HOME, path)))) return undefined;
  return `No credentials in sight. ${signs.fix}, unless this machine has a role of its own.`;
}
