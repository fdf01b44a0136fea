// The part of the macOS profile that is not about files: sandbox-runtime's, which denies all that it does not name.
// The package's index would also load its proxies, which keep one configuration for a whole process.
import { wrapCommandWithSandboxMacOS } from "@anthropic-ai/sandbox-runtime/dist/sandbox/macos-sandbox-utils.js";
import type { WorkspaceOptions } from "../../contract.js";

type Network = WorkspaceOptions["network"];

const WRITES_ANYWHERE = "\n(allow file-write*)";

const SERVICES = [
  // File watchers.
  "com.apple.FSEvents",
  // The network's settings, without which uv and other Rust programs stop.
  "com.apple.SystemConfiguration.configd",
  "com.apple.SystemConfiguration.DNSConfiguration",
];
/** Go verifies certificates through it. It can fetch an address that a certificate names. */
const TRUST = "com.apple.trustd.agent";
const SERVICES_FOR: Record<Network, string[]> = {
  on: [...SERVICES, TRUST, "com.apple.networkd", "com.apple.ocspd", "com.apple.dnssd.service"],
  registries: [...SERVICES, TRUST],
  off: SERVICES,
};

/** What builds and tests ask of the system beyond the library's list. */
const ALSO_ALLOWED = `(allow system-socket (socket-domain AF_UNIX))
(allow ipc-sysv-shm ipc-sysv-sem)
(allow sysctl-read (sysctl-name-prefix "hw.") (sysctl-name-prefix "sysctl.") (sysctl-name "kern.boottime")
  (sysctl-name "kern.clockrate") (sysctl-name "kern.ipc.somaxconn") (sysctl-name "vm.swapusage"))
(allow sysctl-write (sysctl-name "kern.grade_cputype"))`;

/**
 * `deny default` stops neither of these. A process's arguments come with its variables, and the runtime's hold its
 * keys. The two fcntl commands change a file through a descriptor that is open only for reading.
 */
const ALSO_DENIED = `(deny sysctl-read (sysctl-name-prefix "kern.procargs"))
(deny process-info-pidinfo)
(allow process-info-pidinfo (target same-sandbox))
(deny system-fcntl (fcntl-command 80 110))`;

/** The library's `allowPty` would open the user's own terminals too. The extension marks those made in the sandbox. */
const TERMINALS = `(allow pseudo-tty)
(deny file-read* (regex "^/dev/ttys[0-9]+"))
(allow file-read* file-write* (literal "/dev/ptmx")
  (require-all (regex "^/dev/ttys[0-9]+") (extension "com.apple.sandbox.pty")))
(allow file-ioctl (literal "/dev/ptmx") (regex "^/dev/ttys[0-9]+"))`;

/** Node makes its output non-blocking with an ioctl, and that output is a named pipe. */
const DEVICES = `(allow file-write* (literal "/dev/null") (literal "/dev/zero") (literal "/dev/dtracehelper")
  (literal "/dev/tty") (literal "/dev/stdout") (literal "/dev/stderr") (subpath "/dev/fd"))
(allow file-ioctl (vnode-type FIFO))`;

/** All files can be read under this, and none written. */
export function systemClauses(network: Network): string[] {
  return [libraryProfile(network), ALSO_ALLOWED, ALSO_DENIED, DEVICES, TERMINALS];
}

/**
 * The library gets no paths. It reads `[` and `*` in them as patterns, cannot open a path below a read-only one, and
 * adds denials of its own, such as every .vscode and .git/config below this process's working folder.
 */
function libraryProfile(network: Network): string {
  const command = wrapCommandWithSandboxMacOS({
    command: ":",
    binShell: "/bin/sh",
    needsNetworkRestriction: network !== "on",
    allowLocalBinding: true,
    allowMachLookup: SERVICES_FOR[network],
    readConfig: undefined,
    writeConfig: undefined,
    // With nothing at all to restrict, it would make no profile.
    unsetEnvVars: ["JAVA_TOOL_OPTIONS"],
  });
  const profile = / -p '(\(version 1\)\n\(deny default.*)' \S+ -c :$/s.exec(command)?.[1]?.replaceAll(`'"'"'`, "'");
  if (!profile?.includes(WRITES_ANYWHERE)) throw new Error("sandbox-runtime made a profile of an unknown form.");
  return profile.replace(WRITES_ANYWHERE, "");
}
