import { open } from "node:fs/promises";
import { SYSTEM_PATH, startProgram } from "../programs.js";

/**
 * Starts the process that reads a pipe after the runtime, so that a service which prints neither gets SIGPIPE nor
 * blocks. It holds the pipe from now on, since a killed runtime can hand nothing over, and ends with the last writer.
 * It keeps nothing: nobody is left to mask secrets or to limit a log's size.
 *
 * The caller must have the pipe open for writing. The function that it gets tells the process to begin.
 */
export async function startNextReader(pipe: string): Promise<() => void> {
  const readOnly = await open(pipe, "r");
  try {
    const { child } = await startProgram("/bin/sh", ["-c", "read -r _; exec cat <&3"], {
      env: { PATH: SYSTEM_PATH },
      stdio: ["pipe", "ignore", "ignore", readOnly.fd],
    });
    child.unref();
    return () => void child.stdin.destroy();
  } finally {
    await readOnly.close();
  }
}
