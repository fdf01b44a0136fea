// Shows whether bubblewrap starts. The same bash then tries, with builtins alone, what trial.ts tries in full.
import { askProgram } from "../programs.js";
import { trialArguments } from "./bubblewrap.js";
import type { Setting } from "./contract.js";
import type { Ability, Attempt } from "./trial.js";

/** In this order, each with what its failure means. */
const STEPS: [Ability, script: string, detail: string][] = [
  [
    "Temp files",
    'echo kept >"$0/trial" && read -r text <"$0/trial" && [[ $text == kept ]]',
    "No temporary file can be written.",
  ],
  ["Terminal", "[[ -c /dev/ptmx ]] && { :; } 3<>/dev/ptmx", "/dev/ptmx cannot be opened."],
  [
    "Signals",
    'got=; trap "got+=I" INT; trap "got+=T" TERM; kill -INT $$; kill -TERM $$; [[ $got == IT ]]',
    "SIGINT or SIGTERM does not reach a process.",
  ],
  ["Output", "printf '%131072s\\n'", "Writing 128 kB of output fails."],
];

const SCRIPT = ["echo started", ...STEPS.map(([ability, script]) => `${script} && echo "passed ${ability}"`), ":"].join(
  "\n",
);

/** `failure` is what bubblewrap says if it does not start. */
export async function tryBubblewrap(
  program: string,
  setting: Setting,
): Promise<{ failure?: string; faults: Attempt[] }> {
  // The run's own folder, out of commands' sight, and mounted as theirs will be.
  const folder = setting.privateDir;
  const args = trialArguments(setting).toSpliced(-1, 0, "--bind", folder, folder);
  const { stdout, failure } = await askProgram(program, [...args, "-c", SCRIPT, folder], {});
  if (!stdout.startsWith("started\n")) return { failure, faults: [] };
  const lacking = STEPS.filter(([ability]) => !stdout.includes(`passed ${ability}\n`));
  return { faults: lacking.map(([ability, , detail]) => ({ ability, status: "fail", detail })) };
}
