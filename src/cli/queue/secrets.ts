import { maskStrings } from "../../journal/masking.js";
import { UsageError } from "../../usage-error.js";
import { findSecrets } from "../../workspace/secrets.js";
import { rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";

/** What is queued is kept for good, where others may read it. */
export async function refuseSecrets(data: unknown, invocation: Invocation): Promise<void> {
  const { mask } = await findSecrets({ root: rootOf(invocation), env: invocation.env, secrets: [], passEnv: [] });
  if (JSON.stringify(maskStrings(data, mask)) === JSON.stringify(data)) return;
  throw new UsageError(
    "Nothing was queued: it holds a secret from your environment or .env file. Name the variable in its place, and give the worker --pass-env NAME.",
  );
}
