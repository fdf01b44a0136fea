// How a request proves who pays for it.
import type { ReadFailure } from "../failures/own.js";
import type { Fetch } from "../http/fetch.js";
import type { Env, ModelChoice } from "../setup.js";

export interface Account {
  /**
   * Makes sure of credentials that have not expired, and gives the key that the SDK is to send, if there is one. It is
   * called before a run starts and before each request, so it keeps what it has got. Rejects with an `AccountError`.
   */
  ready(signal: AbortSignal): Promise<string | undefined>;
  /** The service has refused what `ready` last gave. Resolves to whether the request is worth sending once more. */
  renew(refused: string | undefined, signal: AbortSignal): Promise<boolean>;
  /** Stands just above the transport, where it can address and sign a request's final bytes, and decode the answer's. */
  wrapFetch?(send: Fetch): Fetch;
  /** What to do when the service refuses the credentials even so. */
  fix?: string;
  readFailure?: ReadFailure;
}

/** What an account needs of the runtime. */
export interface AccountHost {
  env: Env;
  /** Must be called with each key and token before it is used, so that it is masked from then on. */
  onSecret(secret: string): void;
  /** Runs outside the sandbox, in the user's home and with the user's secrets, but finds no code that a run wrote. */
  runProgram(file: string, args: string[], terms: ProgramTerms): Promise<ProgramOutput>;
  /** Runs `work` while no other process does so for `folder`. `signal` ends only the wait. */
  withLock<Result>(folder: string, signal: AbortSignal, work: () => Promise<Result>): Promise<Result>;
}

export interface ProgramTerms {
  timeoutMs: number;
  signal: AbortSignal;
  /** Variables to set, over the user's. */
  env?: Env;
  /** For a program of agentloop's own: the user's commands that it may start, which are vetted in its place. */
  starts?: readonly string[];
}

export interface ProgramOutput {
  exitCode: number | null;
  stdout: string;
  /** With known secrets masked. */
  stderr: string;
  timedOut: boolean;
}

/** `key` is the user's own key or key command, if they gave one. */
export type OpenAccount = (choice: ModelChoice, host: AccountHost, key?: Account) => Account | Promise<Account>;

/** Credentials could not be had. The message names the cause and the fix, and holds no secret. */
export class AccountError extends Error {
  override readonly name = "AccountError";

  /** `mayPass` is for a cause such as an outage, which a run that is under way waits out. */
  constructor(
    message: string,
    readonly mayPass = false,
  ) {
    super(message);
  }
}
