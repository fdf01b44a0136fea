// The login on disk. Any of the user's processes may read it; only the holder of the lock writes.
import { chmod, type FileHandle, mkdir, open, readFile, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { isObject, parseJson } from "../../json.js";
import type { Env } from "../../setup.js";
import { AccountError, type AccountHost } from "../contract.js";
import { isIssuer } from "./addresses.js";
import { LOG_IN, loginFolders } from "./plan.js";

/** Times are in milliseconds since 1970. */
export interface Tokens {
  access: string;
  refresh: string;
  issuedAt: number;
  expiresAt: number;
  /** The service wants no refresh before this. */
  refreshFrom?: number;
}

/** All but the tokens outlives a logout, so that the next login reuses the registration. */
export interface Login {
  format: 1;
  issuer: string;
  hostId: string;
  clientId?: string;
  subject?: string;
  email?: string;
  /** The last sign-in left out the permission to use the plan. */
  lacksPlan?: true;
  /** The service ended the login, and not the user. */
  hasExpired?: true;
  tokens?: Tokens;
}

export type Save = (login: Login) => Promise<void>;

const ROOM_BYTES = 64 * 1024;
const SAVE_ATTEMPTS = 30;

export function loginFile(env: Env): string {
  const [folder] = loginFolders(env);
  if (folder) return join(folder, "chatgpt.json");
  throw new AccountError("A ChatGPT login is kept in your home folder, and HOME is not set. Set it.");
}

/** Undefined where there is none, or it is damaged: logging in mends both. */
export async function readLogin(file: string): Promise<Login | undefined> {
  const text = await readFile(file, "utf8").catch((error: NodeJS.ErrnoException) => {
    if (error.code === "ENOENT" || error.code === "ENOTDIR") return "";
    throw new AccountError(`${file} cannot be read (${error.code}). Make it yours, or remove it. ${LOG_IN} then.`);
  });
  const data = parseJson(text.trim());
  if (isObject(data) && Number(data.format) > 1)
    throw new AccountError(`${file} was written by a newer agentloop. Update this one.`);
  if (!isObject(data) || !isIssuer(data.issuer) || typeof data.hostId !== "string") return undefined;
  const login = data as unknown as Login;
  return login.clientId && areTokens(login.tokens) ? login : { ...login, tokens: undefined };
}

/** A token that cannot stand in a header would end up in an error's message. */
export function areTokens(tokens: Partial<Record<keyof Tokens, unknown>> | undefined): tokens is Tokens {
  const isToken = (text: unknown): boolean => typeof text === "string" && /^[!-~]{8,24000}$/.test(text);
  return (
    [tokens?.access, tokens?.refresh].every(isToken) && [tokens?.issuedAt, tokens?.expiresAt].every(Number.isFinite)
  );
}

/**
 * Runs `change` under the lock, with the login as it then is. A refresh cannot be repeated, so the room to save its
 * result is taken on the disk first. `signal` ends only the wait for the lock. `save` may be called once.
 */
export async function changeLogin<Result>(
  { env, withLock }: Pick<AccountHost, "env" | "withLock">,
  signal: AbortSignal,
  change: (login: Login | undefined, save: Save) => Promise<Result>,
): Promise<Result> {
  const file = loginFile(env);
  const draft = `${file}.new`;
  try {
    await mkdir(dirname(file), { recursive: true, mode: 0o700 });
    await chmod(dirname(file), 0o700);
    return await withLock(`${file}.lock`, signal, async () => {
      // Its writer was killed just before the rename.
      if (await readLogin(draft)) await rename(draft, file);
      await rm(draft, { force: true });
      const handle = await open(draft, "wx", 0o600);
      try {
        await handle.writeFile(" ".repeat(ROOM_BYTES));
        await handle.datasync();
        return await change(await readLogin(file), (login) => persist(handle, login).then(() => rename(draft, file)));
      } finally {
        await handle.close();
        if (!(await readLogin(draft))) await rm(draft, { force: true });
      }
    });
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    if (!syscall) throw error;
    const fix = ["ENOSPC", "EDQUOT", "EFBIG"].includes(code ?? "") ? "Free some space" : "Make that folder writable";
    throw new AccountError(`The ChatGPT login cannot be saved in ${dirname(file)} (${code}). ${fix}.`, true);
  }
}

async function persist(handle: FileHandle, login: Login): Promise<void> {
  const bytes = Buffer.from(`${JSON.stringify(login, undefined, 2)}\n`);
  for (let attempt = 1; ; attempt++) {
    try {
      for (let at = 0; at < bytes.length; ) at += (await handle.write(bytes, at, bytes.length - at, at)).bytesWritten;
      await handle.truncate(bytes.length);
      return await handle.datasync();
    } catch (error) {
      // A file system that copies on write can refuse even the room that it gave.
      if (attempt === SAVE_ATTEMPTS) throw error;
      await sleep(1000);
    }
  }
}
