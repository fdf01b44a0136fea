import { mkdtemp, realpath } from "node:fs/promises";
import { join } from "node:path";
import { WorkspaceError } from "../../../tools/workspace.js";

/** Keeps the commands' TMPDIR within 50 bytes, the length of a Mac's own. A socket's whole path may have 103. */
const LONGEST_PARENT = 50 - "/agentloop-XXXXXX/tmp".length;

/** The runtime's own temporary folder: in the user's TMPDIR, or in /tmp where that path is too long. */
export async function makePrivateFolder(preferred: string | undefined): Promise<string> {
  const users = preferred && (await realpath(preferred).catch(() => undefined));
  const isShort = users && Buffer.byteLength(users) <= LONGEST_PARENT;
  let failure = "";
  for (const parent of isShort ? [users, "/tmp"] : ["/tmp", ...(users ? [users] : [])]) {
    try {
      return await mkdtemp(join(await realpath(parent), "agentloop-"));
    } catch (error) {
      failure = (error as Error).message;
    }
  }
  throw new WorkspaceError(`No temporary folder could be made (${failure}). Set TMPDIR to a writable one.`);
}
