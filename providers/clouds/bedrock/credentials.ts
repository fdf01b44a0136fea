// The keys that sign a request to AWS.
import { join } from "node:path";
import { parseKnownFiles } from "@smithy/core/config";
import { AccountError, type AccountHost } from "../../accounts/contract.js";
import { type Env, firstSet } from "../../setup.js";
import type { Login } from "../chain.js";
import { openSession, type Session } from "../session.js";

const VARIABLES = ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"] as const;

/** Keys in the variables come before AWS_PROFILE, as in the AWS CLI and in Anthropic's SDK. */
export function awsCredentials(region: string, host: AccountHost): Session & { fix: string } {
  const { env } = host;
  const [accessKeyId, secret, sessionToken] = VARIABLES.map((name) => firstSet(env, [name])?.value);
  if (accessKeyId && secret) return fromVariables({ accessKeyId, secret, sessionToken }, host);

  const profile = firstSet(env, ["AWS_PROFILE"])?.value;
  const flag = profile && /^[\w.@+-]+$/.test(profile) ? ` --profile ${profile}` : "";
  const refused = `Run "aws sso login${flag}" or "aws login${flag}", or renew the profile's keys.`;
  const lone = accessKeyId || secret ? ` Only one of ${VARIABLES[0]} and ${VARIABLES[1]} is set.` : "";
  const missing = profile
    ? `Check that AWS_PROFILE is among "aws configure list-profiles", and that "aws sts get-caller-identity${flag}" works.`
    : `Set AWS_PROFILE, or ${VARIABLES[0]} and ${VARIABLES[1]}, or AWS_BEARER_TOKEN_BEDROCK.${lone}`;
  const session = openSession(
    {
      cloud: "bedrock",
      vendor: "AWS",
      argument: region,
      files: ["AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "AWS_WEB_IDENTITY_TOKEN_FILE"],
      withoutMetadata: env.AWS_EC2_METADATA_SERVICE_ENDPOINT ? {} : { AWS_EC2_METADATA_DISABLED: "true" },
      starts: () => commandsOf(profile ?? "default", env),
      fixes: { missing, refused },
    },
    host,
  );
  return { ...session, fix: refused };
}

function fromVariables(login: Login, host: AccountHost): Session & { fix: string } {
  return {
    async current() {
      for (const name of VARIABLES) {
        const value = firstSet(host.env, [name])?.value;
        if (value) host.onSecret(value);
        if (value && /[^!-~]/.test(value))
          throw new AccountError(`${name} holds a line break or another character that cannot be sent. Copy it again.`);
      }
      return login;
    },
    renew: async () => false,
    fix: `Check ${VARIABLES.slice(0, login.sessionToken ? 3 : 2).join(", ")}. Keys in variables cannot be renewed; a profile's can.`,
  };
}

/** The credential_process of the profile and of those that it takes its role from. */
async function commandsOf(first: string, env: Env): Promise<string[]> {
  const home = env.HOME || "/nonexistent";
  const file = (variable: string, name: string): string =>
    env[variable]?.replace(/^~(?=\/)/, home) || join(home, ".aws", name);
  const configFilepath = file("AWS_CONFIG_FILE", "config");
  const filepath = file("AWS_SHARED_CREDENTIALS_FILE", "credentials");
  const profiles = await parseKnownFiles({ configFilepath, filepath, ignoreCache: true });
  const names = new Set([first]);
  for (const name of names) names.add(profiles[name]?.source_profile ?? name);
  return [...names].flatMap((name) => profiles[name]?.credential_process ?? []);
}
