import { abbreviate } from "../units.js";
import type { Service } from "../workspace/contract.js";

/** For the run's ending: what `keepServices` left running, and how to stop it. */
export function leftRunningLines(services: readonly Service[], tempDir: string): string[] {
  if (services.length === 0) return [];
  const stopping = ({ pids }: Service): string =>
    ["kill", ...(pids[0]?.startsWith("-") ? ["--"] : []), ...pids].join(" ");
  return [
    ...services.map(
      (service) => `Left running: ${abbreviate(service.command, 100)} (to stop it: ${stopping(service)})`,
    ),
    `What they print from now on is dropped. Their temporary folder is kept: ${tempDir}`,
  ];
}
