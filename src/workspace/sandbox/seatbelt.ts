import { registrySettings } from "../hidden-paths.js";
import type { Launch, Rule, Setting } from "./contract.js";
import { foldersToPin, inOrder, resolveLinks } from "./paths.js";

const BASE = `(version 1)
(allow default)
(deny file-write*)
(allow file-write* (literal "/dev/null") (literal "/dev/zero") (literal "/dev/dtracehelper") (subpath "/dev/fd"))
(deny signal process-info* mach-priv-task-port)
(allow signal process-info* (target same-sandbox))
(deny appleevent-send lsopen job-creation)
(deny network-outbound (remote unix-socket (path-regex #"^/private/tmp/")))`;

const LOOPBACK_ONLY = `(deny network*)
(allow network-bind network-inbound (local ip "localhost:*"))
(allow network-outbound (remote ip "localhost:*"))`;

const quoted = (path: string): string => `"${path.replace(/["\\]/g, "\\$&")}"`;

function clauses({ path, access }: Rule): string[] {
  const below = `(subpath ${quoted(path)})`;
  if (access === "read") return [`(deny file-write* ${below})`];
  if (access === "hidden") {
    return [`(deny file-read* file-write* ${below})`, `(deny network-outbound (remote unix-socket ${below}))`];
  }
  return [
    `(allow file-read* file-write* ${below})`,
    `(deny file-write-unlink (literal ${quoted(path)}))`,
    `(allow network* (local unix-socket ${below}) (remote unix-socket ${below}))`,
  ];
}

/** The last clause that matches wins. Clauses go by path, so they hold for files that do not exist yet. */
export function seatbeltProfile(rules: readonly Rule[], network: Setting["options"]["network"]): string {
  return [
    BASE,
    ...(network === "on" ? [] : [LOOPBACK_ONLY]),
    ...inOrder(rules).flatMap(clauses),
    ...foldersToPin(rules).map((path) => `(deny file-write-unlink (literal ${quoted(path)}))`),
  ].join("\n");
}

export async function seatbelt(program: string, setting: Setting, rules: readonly Rule[]): Promise<Launch> {
  const env = { ...setting.env };
  // No file can be put in another's place here, so tools are pointed at their settings without logins.
  for (const { path, variable } of registrySettings(setting.options.env)) {
    const resolved = await resolveLinks(path);
    const standIn = rules.find((rule) => rule.path === resolved)?.standIn;
    if (variable && standIn) env[variable] = standIn;
  }
  const profile = seatbeltProfile(rules, setting.options.network);
  const pipes = `(allow file-write-data (require-all (subpath ${quoted(setting.privateDir)}) (vnode-type FIFO)))`;
  return { file: program, args: ["-p", `${profile}\n${pipes}`, setting.shell], env, inputs: [] };
}
