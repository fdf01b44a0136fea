import { join } from "node:path";
import { readTextFile } from "../../../text-file.js";
import { UsageError } from "../../../usage-error.js";
import type { SettingsDraft } from "../draft.js";
import { carryBrr } from "./brr.js";
import { carryRalphex } from "./ralphex.js";
import { carryRalphrc } from "./ralphrc.js";

const MAX_BYTES = 64 * 1024;
const READERS = { ".ralphrc": carryRalphrc, ".brr.yaml": carryBrr, ".ralphex/config": carryRalphex };

/** Takes what applies from other tools' settings. A broken file of theirs is a warning, and no reason to stop. */
export async function carryOver(root: string, draft: SettingsDraft): Promise<void> {
  for (const [name, carry] of Object.entries(READERS)) {
    try {
      const text = await readTextFile(join(root, name), MAX_BYTES);
      if (text === undefined) continue;
      carry(text, name, draft);
      draft.carriedFrom.push(name);
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      draft.warnings.push(`${error.message} Nothing is carried over from ${name}.`);
    }
  }
}
