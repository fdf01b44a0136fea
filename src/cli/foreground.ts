import { statusFields } from "../store/process-identity.js";
import { askProgram } from "../workspace/programs.js";

/** Whether this process is the job that its terminal belongs to just now. */
export async function isInForeground(): Promise<boolean> {
  if (process.platform === "linux") {
    const [, , group, , , terminalGroup] = await statusFields(process.pid);
    return group === terminalGroup;
  }
  return (await askProgram("/bin/ps", ["-o", "stat=", "-p", String(process.pid)], {})).stdout.includes("+");
}
