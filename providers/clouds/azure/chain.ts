// Azure's default chain: a service principal's variables, workload and managed identity, and the logins of az and azd.
import { DefaultAzureCredential } from "@azure/identity";
import { type ChainFault, type Login, OUTAGE } from "../chain.js";

/** Entra ID's codes for a fault of its own, and for a request that came too fast. */
const PASSING = /AADSTS(90033|90055|50196|90024)\b|server_error|service.?unavailable/i;
/** How a link says that it is not set up. */
const ABSENT =
  /is unavailable|not available|could not be found|not installed|couldn't be found|requires the @azure|Please run 'az(d auth)? login'|Connect-AzAccount|Unable to execute PowerShell|ManagedIdentityCredential/i;

export async function logIn(scope: string): Promise<Login> {
  try {
    const { token, expiresOnTimestamp } = await new DefaultAzureCredential().getToken(scope);
    return { secret: token, expiresAt: expiresOnTimestamp };
  } catch (error) {
    // Of all the links' errors, the one that matters is from a link that is set up.
    const { errors } = error as { errors?: Error[] };
    throw errors?.find(({ message }) => !ABSENT.test(message)) ?? error;
  }
}

export function faultOf(error: Error): ChainFault {
  if (error.name === "AggregateAuthenticationError") return "missing";
  if (PASSING.test(error.message)) return "outage";
  if (/AADSTS\d|az login|expired|invalid_(grant|client)/i.test(error.message)) return "refused";
  return OUTAGE.test(error.message) ? "outage" : "other";
}
