// On a Mac the proxy's port is on the machine's loopback, where other users could use it and the login behind it.
// A password would shut out Maven and browsers, which take none from a variable. So the system is asked who connects.
import type { Socket } from "node:net";
import { askProgram } from "../programs.js";

/** Tells whether a process of this user holds the other end of a connection to `port`. */
export function sameUserCheck(lsof: string, port: number): (socket: Socket) => Promise<boolean> {
  const args = ["-b", "-w", "-n", "-P", "-a", `-u${process.getuid?.()}`, `-iTCP:${port}`, "-Fn"];
  let running: Promise<unknown> = Promise.resolve();
  let next: Promise<string> | undefined;
  return async ({ remotePort }) => {
    // Installers connect many times at once. All that arrive during one listing share the next.
    next ??= running.then(async () => {
      next = undefined;
      return (await askProgram(lsof, args)).stdout;
    });
    running = next;
    return new RegExp(`127\\.0\\.0\\.1\\]?:${remotePort}->\\S*127\\.0\\.0\\.1\\]?:${port}$`, "m").test(await next);
  };
}
