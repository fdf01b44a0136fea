import { randomInt } from "node:crypto";
import { WorkspaceError } from "../../../tools/workspace.js";
import type { WorkspaceOptions } from "../contract.js";
import type { Network } from "../network/index.js";
import type { Guard, Inspection, Launch, Launcher, Setting } from "../sandbox/contract.js";
import { findSandbox, type Sandbox } from "../sandbox/index.js";
import { Supervisor } from "./supervisor.js";

type Status = { active: boolean; reason?: string };

/** Where commands run: a supervisor that starts with the first command, and again when it has died or gone stale. */
export class Host {
  readonly status: Status;
  readonly privateTmp: Sandbox["privateTmp"];
  readonly #shell: string;
  /** The same for every supervisor of the run, so that one can end what another left. */
  readonly #mark = String(randomInt(1e11, 1e12));
  readonly #network: Network | undefined;
  #launchers: readonly Launcher[];
  #supervisor: Supervisor | undefined;
  #guard: Guard | undefined;

  private constructor(shell: string, status: Status, { launchers, privateTmp }: Sandbox, network?: Network) {
    this.#network = network;
    this.#shell = shell;
    this.status = status;
    this.privateTmp = privateTmp;
    this.#launchers = launchers;
  }

  static async open(setting: Setting): Promise<Host> {
    const { options, shell, env } = setting;
    const isLimited = options.network === "registries";
    const network = isLimited ? await (await import("../network/index.js")).openNetwork(setting) : undefined;
    let found: Sandbox | { reason: string } = { reason: "The sandbox is turned off." };
    try {
      if (options.sandbox !== "off") found = await findSandbox({ ...setting, env: network?.env ?? env });
    } finally {
      if (!("launchers" in found)) network?.close();
    }
    if ("launchers" in found) return new Host(shell, { active: true }, found, network);
    refuseIfNeeded(options, found.reason);
    const plain = async (): Promise<Launch> => ({ file: shell, args: [], env, inputs: [] });
    return new Host(shell, { active: false, reason: found.reason }, { launchers: [plain] });
  }

  async inspect(isBusy: boolean): Promise<Inspection> {
    const { notes = [], needsRestart = false } = (await this.#guard?.beforeCommand(isBusy)) ?? {};
    return { notes, needsRestart: needsRestart || this.#supervisor?.isAlive === false };
  }

  /** Never falls back: a run that was promised a sandbox runs nothing outside one. */
  async supervisor(): Promise<Supervisor> {
    let failure = "";
    for (const launcher of this.#launchers) {
      try {
        this.#supervisor ??= await this.#start(launcher);
        return this.#supervisor;
      } catch (error) {
        failure = (error as Error).message;
      }
    }
    throw new WorkspaceError(`The ${this.status.active ? "sandbox" : "shell"} could not start: ${failure}`);
  }

  async afterCommand(): Promise<string[]> {
    await this.#endOrphans();
    return (await this.#guard?.afterCommand()) ?? [];
  }

  async sweep(): Promise<void> {
    await this.#supervisor?.stopAll();
    await this.#endOrphans();
  }

  /** Ends the supervisor and all below it. The next command starts another. */
  async stop(): Promise<void> {
    await this.#endOrphans();
    await this.#supervisor?.close();
    this.#supervisor = undefined;
    this.#guard = undefined;
  }

  /** Stops for good. */
  async close(): Promise<void> {
    await this.stop().finally(() => this.#network?.close());
  }

  /** The hosts that commands were refused since the last call, as `allowedHosts` would take them. At most 20. */
  takeRefusedHosts(): string[] {
    return this.#network?.takeRefusedHosts() ?? [];
  }

  /** A sandbox takes its processes with it. Without one, it takes another supervisor to end a dead one's. */
  async #endOrphans(): Promise<void> {
    if (this.status.active || this.#supervisor?.isAlive !== false) return;
    for (const launcher of this.#launchers) await (await this.#start(launcher)).close();
  }

  async #start(launcher: Launcher): Promise<Supervisor> {
    const launch = await launcher();
    const supervisor = await Supervisor.start(
      { ...launch, handover: this.#network?.handover },
      this.#shell,
      this.#mark,
    );
    this.#launchers = [launcher];
    this.#guard = launch.guard;
    return supervisor;
  }
}

function refuseIfNeeded({ sandbox, network }: WorkspaceOptions, reason: string): void {
  if (sandbox === "required") throw new WorkspaceError(`A sandbox is required. ${reason}`);
  if (network === "off") throw new WorkspaceError(`Only the sandbox can turn the network off. ${reason}`);
  if (network === "registries")
    throw new WorkspaceError(
      `Only the sandbox can hold commands to the registries and allowedHosts. ${reason} To run without that limit, use --network on.`,
    );
}
