// Google's Application Default Credentials: a key file, gcloud's login, federation, and the machine's service account.
import { GoogleAuth } from "google-auth-library";
import { type ChainFault, isOutageStatus, type Login, OUTAGE } from "../chain.js";

const SCOPE = "https://www.googleapis.com/auth/cloud-platform";
/** For the kinds of credentials that do not tell when their token expires. */
const SHORTEST_LIFE_MS = 600_000;

export async function logIn(knownProject: string): Promise<Login> {
  const auth = new GoogleAuth({ scopes: SCOPE, projectId: knownProject || undefined });
  // The library heeds this variable neither on Google's own machines nor when it looks for a project.
  if (process.env.METADATA_SERVER_DETECTION?.trim().toLowerCase() === "none") {
    Object.assign(auth, { checkIsGCE: false, getGCEProjectId: async () => null });
    // Nor does gcloud, which it asks for the project.
    process.env.CLOUDSDK_CORE_CHECK_GCE_METADATA ||= "false";
  }
  const client = await auth.getClient();
  const { token } = await client.getAccessToken();
  if (!token) throw new Error("the answer held no token");
  const quotaProject = client.quotaProjectId;
  return {
    secret: token,
    expiresAt: client.credentials.expiry_date ?? Date.now() + SHORTEST_LIFE_MS,
    project: await auth.getProjectId().catch(() => quotaProject),
    quotaProject,
  };
}

export function faultOf(error: Error & { status?: number; code?: unknown }): ChainFault {
  if (error.message.startsWith("Could not load the default credentials")) return "missing";
  if (/invalid_(grant|rapt|client)|unauthorized_client|reauth/i.test(error.message)) return "refused";
  if (isOutageStatus(error.status) || OUTAGE.test(`${error.code} ${error.message}`)) return "outage";
  return error.status ? "refused" : "other";
}
