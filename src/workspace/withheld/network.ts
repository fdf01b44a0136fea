import { readFile } from "node:fs/promises";
import type { Failure, Surroundings, Withheld } from "./contract.js";
import { opening } from "./openings.js";

const OFFLINE = /Could not resolve|name resolution|Network is unreachable|ENETUNREACH|EAI_AGAIN|ENOTFOUND|UnknownHost/i;
const LOCAL_PORT = /(?:localhost|127\.0\.0\.1|::1\]?)(?::|[^\n]{0,30}?port )(\d{2,5})\b/g;
const LISTENING = /^\s*\d+: [0-9A-F]+:([0-9A-F]{4}) \S+ 0A /gm;

export async function findNetwork({ output }: Failure, { options }: Surroundings): Promise<Withheld[]> {
  if (options.network === "on") return [];
  const first = options.network === "off" ? "--network registries " : "";
  const found = (await machinesPorts(output)).map((port) => ({
    what: `commands have a localhost of their own, without what listens on this machine's port ${port}`,
    opening: first + opening(options, "allowedHosts", [`localhost:${port}`]),
  }));
  if (!OFFLINE.test(output)) return found;
  const what = first ? "the network is off" : "only programs that use the HTTP proxy reach other machines";
  return [...found, { what, opening: `${first && `${first}or `}--network on (the setting network)` }];
}

/** The ports at which the output reports no answer, though something listens there outside the sandbox. */
async function machinesPorts(output: string): Promise<number[]> {
  const lines = output.split("\n").filter((line) => /refused|(?:failed to|could ?n.t) connect/i.test(line));
  const ports = new Set(Array.from(lines.join("\n").matchAll(LOCAL_PORT), ([, port]) => Number(port)));
  if (ports.size === 0) return [];
  const tables = await Promise.all(
    ["tcp", "tcp6"].map((name) => readFile(`/proc/net/${name}`, "utf8").catch(() => "")),
  );
  const listening = Array.from(tables.join("").matchAll(LISTENING), ([, port = ""]) => Number.parseInt(port, 16));
  return [...ports].filter((port) => listening.includes(port));
}
