import type { PolicyOptions } from "../contract.js";
import type { Refusal } from "../refusal.js";
import type { ProgramCall } from "../shell/state.js";
import { guardDownloads } from "./downloads.js";
import { guardFiles } from "./files.js";
import { guardGit } from "./git.js";
import { guardMachine } from "./machine.js";
import type { Disk } from "./places.js";
import { guardSubcommands } from "./subcommands.js";

/** Everything that the built-in guards hold against these commands, in order. */
export async function refusalsOf(calls: readonly ProgramCall[], options: PolicyOptions): Promise<Refusal[]> {
  const disk: Disk = { options, links: new Map(), folders: new Map(), globsMatchDots: false, lookups: 0 };
  const refusals: Refusal[][] = [];
  for (const [position, typed] of calls.entries()) {
    // A script saved with CRLF line ends leaves a carriage return on each line's last word.
    const call = { ...typed, args: typed.args.map((arg) => arg.replace(/\r$/, "")) };
    const kind = guardMachine(call, options) ?? guardDownloads(call) ?? guardSubcommands(call);
    if (kind) refusals.push([{ kind, call }]);
    refusals.push(
      (await guardGit(call, disk)).map((refusal) => ({ ...refusal, position })),
      await guardFiles(call, disk),
    );
  }
  return refusals.flat();
}
