import { randomInt } from "node:crypto";
import { WorkspaceError, type WorkspaceOptions } from "../contract.js";
import type { Guard, Inspection, Launch, Launcher, Setting } from "../sandbox/contract.js";
import { installAdvice, sandboxLaunchers } from "../sandbox/index.js";
import { Supervisor } from "./supervisor.js";

type Status = { active: boolean; reason?: string };

/** Where commands run: a supervisor, in a sandbox if there is one, started again when it has died or gone stale. */
export class Host {
  status: Status = { active: false };
  supervisor!: Supervisor;
  readonly #shell: string;
  /** The same for every supervisor of the run, so that one can end what another left. */
  readonly #mark = String(randomInt(1e11, 1e12));
  #launcher!: Launcher;
  #guard: Guard | undefined;

  private constructor(shell: string) {
    this.#shell = shell;
  }

  static async open(setting: Setting): Promise<Host> {
    const host = new Host(setting.shell);
    const reason = setting.options.sandbox === "off" ? "The sandbox is turned off." : await host.#trySandbox(setting);
    if (reason === undefined) host.status = { active: true };
    else {
      refuseIfNeeded(setting.options, reason);
      host.status = { active: false, reason };
      const launch: Launch = { file: setting.shell, args: [], env: setting.env, inputs: [] };
      await host.#start(async () => launch);
    }
    return host;
  }

  async inspect(isBusy: boolean): Promise<Inspection> {
    const { notes = [], needsRestart = false } = (await this.#guard?.beforeCommand(isBusy)) ?? {};
    return { notes, needsRestart: needsRestart || !this.supervisor.isAlive };
  }

  async afterCommand(): Promise<string[]> {
    await this.#endOrphans();
    return (await this.#guard?.afterCommand()) ?? [];
  }

  /** Never falls back: a run that began in a sandbox stays in one. */
  async restart(): Promise<void> {
    await this.supervisor.close();
    await this.#endOrphans();
    await this.#start(this.#launcher).catch((error: Error) => {
      throw new WorkspaceError(`The shell could not be restarted: ${error.message}`);
    });
  }

  async sweep(): Promise<void> {
    await this.supervisor.stopAll();
    await this.#endOrphans();
  }

  async close(): Promise<void> {
    await this.#endOrphans();
    await this.supervisor.close();
  }

  /** A sandbox takes its processes with it. Without one, it takes another supervisor to end a dead one's. */
  async #endOrphans(): Promise<void> {
    if (this.supervisor.isAlive || this.status.active) return;
    await (await Supervisor.start(await this.#launcher(), this.#shell, this.#mark)).close();
  }

  async #start(launcher: Launcher): Promise<void> {
    const launch = await launcher();
    this.supervisor = await Supervisor.start(launch, this.#shell, this.#mark);
    this.#launcher = launcher;
    this.#guard = launch.guard;
  }

  /** Returns why no sandbox started, if none did. */
  async #trySandbox(setting: Setting): Promise<string | undefined> {
    let failure: string | undefined;
    for (const launcher of await sandboxLaunchers(setting)) {
      try {
        await this.#start(launcher);
        return undefined;
      } catch (error) {
        failure = (error as Error).message;
      }
    }
    return installAdvice(failure);
  }
}

function refuseIfNeeded({ sandbox, network }: WorkspaceOptions, reason: string): void {
  if (sandbox === "required") throw new WorkspaceError(`A sandbox is required. ${reason}`);
  if (network === "off") throw new WorkspaceError(`Only the sandbox can turn the network off. ${reason}`);
}
