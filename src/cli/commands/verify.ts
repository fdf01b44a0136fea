import type { CheckRun } from "../../checks/contract.js";
import { describeProof } from "../../checks/proof/describe.js";
import type { Given } from "../../options/contract.js";
import { verifyChange } from "../../run/verify.js";
import { rootOf } from "../choose-run.js";
import { type Invocation, VERIFY_OPTIONS } from "../command-table.js";
import { exitCodeOf } from "../exit-code.js";
import { layerSettings } from "../settings/layers.js";
import { describeCheck } from "../terminal/progress.js";
import { painter } from "../terminal/text.js";

const EXIT_CODES = { proven: 0, unbroken: 0, review: 5, failing: 1, none: 2 };
const STYLES = { proven: "green", unbroken: "green", review: "yellow", failing: "red", none: "yellow" } as const;
const NO_CHECK = 'No test command was found. Give one, such as --check "make test".';

export default async function verify(invocation: Invocation): Promise<number> {
  const { env, output, verbosity } = invocation;
  const flags: Given = invocation.options;
  const root = rootOf(invocation);
  const { options, unsandboxedError, hasProjectChecks, ignored } = await layerSettings(flags, root, env);
  if (ignored) output.note(`Warning: ${ignored}`);
  const chosen = Object.fromEntries(VERIFY_OPTIONS.map((name) => [name, options[name]]));
  const paint = painter(process.stderr, env);
  const stop = new AbortController();
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"]) process.once(name, () => stop.abort(name));
  let failure: CheckRun | undefined;
  const verdict = await verifyChange(
    { ...chosen, cwd: root, env, signal: stop.signal },
    {
      unsandboxedError: hasProjectChecks ? unsandboxedError : undefined,
      hasProjectChecks,
      notice: (text) => process.stderr.write(`${paint("yellow", text)}\n`),
      onRun(run, purpose) {
        if (!purpose && !run.passed) failure = run;
        if (verbosity !== "quiet")
          process.stderr.write(`${paint("dim", `${run.command}: ${describeCheck(run, purpose)}`)}\n`);
      },
    },
  ).catch((error: unknown) => (stop.signal.aborted ? undefined : Promise.reject(error)));
  if (!verdict) return exitCodeOf({ status: "aborted", reason: stop.signal.reason });

  const { level } = verdict.proof;
  if (level === "none") output.note(`agentloop: ${NO_CHECK}`);
  // Where no test is named, only the output says what is wrong.
  const isUnexplained = failure && verdict.proof.oldFailures.includes(failure.command);
  if (failure && (level === "failing" || isUnexplained) && verbosity !== "quiet")
    process.stderr.write(`\n${paint(undefined, failure.output)}\n\n`);
  if (output.format !== "text") output.json(verdict);
  else {
    const show = painter(process.stdout, env);
    const lines = describeProof(verdict.proof).map((line, index) =>
      show(index === 0 ? STYLES[level] : undefined, line),
    );
    process.stdout.write(`${lines.join("\n")}\n`);
  }
  return EXIT_CODES[level];
}
