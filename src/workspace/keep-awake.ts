import { type Program, startProgram } from "./programs.js";

let holders = 0;
let caffeinate: Promise<Program | undefined> | undefined;

/**
 * Keeps a Mac from idle sleep until the function that this returns is called, or the process dies. All the runs of a
 * process share one caffeinate, and go on without it if it does not start.
 */
export function keepAwake(): () => Promise<void> {
  if (process.platform !== "darwin") return async () => {};
  holders++;
  caffeinate ??= startProgram("/usr/bin/caffeinate", ["-i", "-w", String(process.pid)], {
    stdio: ["ignore", "ignore", "ignore"],
  }).then(
    (program) => {
      // It waits for this process, which must not wait for it.
      program.child.unref();
      return program;
    },
    () => undefined,
  );
  return async () => {
    if (--holders > 0) return;
    const started = caffeinate;
    caffeinate = undefined;
    (await started)?.stop();
  };
}
