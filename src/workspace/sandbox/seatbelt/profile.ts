// Among the clauses for one operation, the last that matches wins. A clause for an operation by its full name wins over
// any for a wildcard, wherever it stands. Clauses go by path, so they hold for files that do not exist yet.
import { dirname } from "node:path";
import { isWithin } from "../../disk.js";
import type { Rule, Setting } from "../contract.js";
import { foldersToPin, inOrder, resolveLinks } from "../paths.js";
import { sharedFolders } from "./shared-folders.js";
import { systemClauses } from "./system.js";

/** Clauses that take their place among the others by the length of `path`. */
interface Part {
  path: string;
  clauses: string[];
}

const quoted = (text: string): string => `"${text.replace(/["\\]/g, "\\$&")}"`;
const below = (path: string): string => `(subpath ${quoted(path)})`;
const entriesOf = (folder: string, pattern: string): string =>
  quoted(`^${folder.replace(/[.*+?^${}()|[\]\\]/g, "\\$&")}/${pattern}`);
const keptInPlace = (path: string): string => `(deny file-write-unlink (literal ${quoted(path)}))`;

export async function seatbeltProfile(setting: Setting, given: readonly Rule[]): Promise<string> {
  // macOS judges real paths, and /var/run/docker.sock is below a link even while it is missing.
  const real = async (rule: Rule): Promise<Rule> =>
    rule.kind === "missing" ? { ...rule, path: await resolveLinks(rule.path) } : rule;
  const rules = await Promise.all(given.map(real));
  const shared = await sharedFolders(setting, rules);
  const temporary = [...new Set([...shared.temporary, dirname(setting.privateDir)])];
  const parts: Part[] = [
    ...shared.rules.map((rule) => ({ path: rule.path, clauses: fileClauses(rule) })),
    ...shared.temporary.map((folder) => closeSockets(folder, folder === shared.usersTemp)),
    ...temporary.map(closeOthersFolders),
    ...rules.map((rule) => ({ path: rule.path, clauses: [...fileClauses(rule), ...socketClauses(rule)] })),
  ];
  return [
    ...systemClauses(setting.options.network),
    ...inOrder(parts).flatMap(({ clauses }) => clauses),
    ...foldersToPin([...shared.rules, ...rules]).map(keptInPlace),
    // Programs look at every folder above their own, and one of those may be hidden.
    "(allow file-read-metadata (vnode-type DIRECTORY))",
    `(allow file-write-data (require-all ${below(setting.privateDir)} (vnode-type FIFO)))`,
  ].join("\n");
}

function fileClauses({ path, access, kind, standIn }: Rule): string[] {
  if (access === "hidden") return [`(deny file-read* file-write* ${below(path)})`];
  if (access === "read") {
    return [...(standIn ? [`(allow file-read* ${below(path)})`] : []), `(deny file-write* ${below(path)})`];
  }
  const mayBeDevice = kind !== "folder" || isWithin(path, "/dev");
  return [
    `(allow file-read* file-write* ${below(path)})`,
    ...(mayBeDevice ? [`(allow file-ioctl ${below(path)})`] : []),
    keptInPlace(path),
  ];
}

function socketClauses({ path, access, kind, standIn }: Rule): string[] {
  const connect = `network-outbound (remote unix-socket ${below(path)})`;
  // A socket that the user has opened, such as the SSH agent's.
  if (access === "read") return standIn && kind === "file" ? [`(allow ${connect})`] : [];
  if (access === "hidden") return [`(deny ${connect})`];
  return [`(allow ${connect})`, `(allow network-bind network-inbound (local unix-socket ${below(path)}))`];
}

/** The sockets of tmux, editors and the SSH agent are here, and would run a command outside the sandbox. */
function closeSockets(folder: string, isUsersTemp: boolean): Part {
  const clauses = [
    `(deny network-outbound (remote unix-socket ${below(folder)}))`,
    `(allow network-bind network-inbound (local unix-socket ${below(folder)}))`,
  ];
  // Mockito attaches to its own JVM through this one.
  const java = `(allow network-outbound (remote unix-socket (path-regex ${entriesOf(folder, "\\.java_pid[0-9]+$")})))`;
  return { path: folder, clauses: isUsersTemp ? [...clauses, java] : clauses };
}

/** The rules for this run's own folders are longer, and so come later. */
function closeOthersFolders(folder: string): Part {
  const privateFolder = entriesOf(folder, `agentloop-${"[A-Za-z0-9]".repeat(6)}(/|$)`);
  return {
    path: `${folder}/`,
    clauses: [
      `(deny file-write* (regex ${entriesOf(folder, "(agentloop-|tmux-|com\\.apple\\.launchd\\.)")}))`,
      `(deny file-read* (regex ${privateFolder}))`,
      `(deny network-outbound (remote unix-socket (path-regex ${privateFolder})))`,
    ],
  };
}
