import { WorkspaceError } from "../../../tools/workspace.js";
import { errorCode } from "../disk.js";

const EXPLANATIONS: Readonly<Record<string, string>> = {
  ENOENT: "does not exist",
  ENOTDIR: "has a file where its path needs a folder",
  EACCES: "is closed to this user by its permissions, or by its folder's",
  EPERM: "is closed to this user by the system",
  ELOOP: "is a link that cannot be followed",
  ENAMETOOLONG: "is too long a name",
  ENXIO: "is a socket or a device, not an ordinary file",
  EROFS: "is on a read-only file system",
  EBUSY: "is a mount point, so it cannot be replaced",
  ENOSPC: "was not written: the disk is full",
  EDQUOT: "was not written: the disk quota is used up",
};

/** For `.catch`: a missing file becomes undefined. */
export function unlessMissing(error: unknown): undefined {
  if (errorCode(error) !== "ENOENT") throw error;
  return undefined;
}

/** Rewords system errors, whose own messages name descriptors and temporary files rather than the path asked for. */
export async function explainingErrors<T>(name: string, action: () => Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (cause) {
    const code = errorCode(cause);
    const explanation = code && EXPLANATIONS[code];
    if (!explanation || cause instanceof WorkspaceError) throw cause;
    throw Object.assign(new WorkspaceError(`${name} ${explanation}.`, { cause }), { code });
  }
}
