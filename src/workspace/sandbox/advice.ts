// Why a bubblewrap that is installed does not start, and what mends that. Loaded on use.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { shellWords } from "../../shell-quote.js";
import { orUndefined } from "../disk.js";
import { askProgram } from "../programs.js";

/** What bubblewrap says when it is denied a namespace, or the rights in one. */
const DENIED =
  /namespace|[ug]id map|setgroups|RTM_NEW|make \/ slave|pivot_root|mount proc|not permitted|permission denied/i;
const UBUNTU_PROFILE = "/etc/apparmor.d/bwrap-userns-restrict";

/** `root` is where /proc and /etc are. */
export async function adviseOnBubblewrap(
  program: string,
  failure: string,
  { root = "/", isRoot = process.getuid?.() === 0 } = {},
): Promise<string> {
  const read = (path: string): string => orUndefined(() => readFileSync(join(root, path), "utf8").trim()) ?? "";
  const has = (path: string): boolean => existsSync(join(root, path));
  const { stdout } = await askProgram(program, ["--version"], { timeoutMs: 5000 });
  const [version, major, minor] = /(\d+)\.(\d+)[\d.]*/.exec(stdout) ?? [];
  const inContainer =
    ["/.dockerenv", "/run/.containerenv", "/run/systemd/container", "/run/secrets/kubernetes.io"].some(has) ||
    /docker|kubepods|containerd|lxc/.test(read("/proc/1/cgroup"));

  const cause = (): string => {
    if ((major === "0" && Number(minor) < 5) || /unknown option/i.test(failure))
      return `${version ? `Version ${version}` : "It"} is too old: 0.5 or newer is needed. Upgrade it, or put a newer bwrap first on PATH.`;
    // WSL 2's kernel spells it "microsoft-standard".
    if (/-Microsoft$/.test(read("/proc/sys/kernel/osrelease")))
      return "WSL 1 has no namespaces. In PowerShell, run `wsl --list` for this distribution's name, then: wsl --set-version NAME 2";
    if (!DENIED.test(failure))
      return `To see the whole error, run: ${shellWords(program)} --ro-bind / / --unshare-pid --proc /proc true`;
    const where = inContainer ? " on the container's host" : "";
    if (read("/proc/sys/user/max_user_namespaces") === "0")
      return sysctlAdvice("user.max_user_namespaces", 15000, where);
    if (!isRoot && read("/proc/sys/kernel/unprivileged_userns_clone") === "0")
      return sysctlAdvice("kernel.unprivileged_userns_clone", 1, where);
    const isRestricted = read("/proc/sys/kernel/apparmor_restrict_unprivileged_userns") === "1";
    if (inContainer) return containerAdvice(isRestricted);
    if (isRestricted && !isRoot) return appArmorAdvice(program, has(UBUNTU_PROFILE));
    if (failure.includes("ENOSPC"))
      return "The kernel's limit on namespaces is used up. Raise the user.max_*_namespaces that `sysctl user` lists.";
    return "Something here denies it namespaces or mounts: another sandbox around this one, a service's RestrictNamespaces, SELinux, or a kernel without user namespaces. Start agentloop outside that, or look for a denial in `sudo dmesg`.";
  };
  return `bubblewrap is installed, but did not start (${failure}). ${cause()}`;
}

function sysctlAdvice(name: string, value: number, where: string): string {
  return `User namespaces are turned off, since ${name} is 0. To turn them on${where}: echo ${name}=${value} | sudo tee /etc/sysctl.d/99-user-namespaces.conf && sudo sysctl --system`;
}

function containerAdvice(isRestricted: boolean): string {
  const host = isRestricted
    ? " Its host also restricts user namespaces, with kernel.apparmor_restrict_unprivileged_userns=1."
    : "";
  return `This container does not allow namespaces of its own.${host} If the container is confinement enough, give --sandbox off. Otherwise start it with: --security-opt seccomp=unconfined --security-opt apparmor=unconfined --security-opt systempaths=unconfined, and run as a user other than root`;
}

/** Two profiles for one program cancel each other, so Ubuntu's own is used where it is there. */
function appArmorAdvice(program: string, hasProfile: boolean): string {
  const cause =
    "AppArmor keeps user namespaces from programs without a profile (kernel.apparmor_restrict_unprivileged_userns=1), as on Ubuntu 24.04.";
  const isUsual = program === "/usr/bin/bwrap";
  if (hasProfile && isUsual) return `${cause} Load the one that is there: sudo apparmor_parser -r ${UBUNTU_PROFILE}`;
  const name = isUsual ? "bwrap" : "bwrap-local";
  const profile = `abi <abi/4.0>, profile ${name} "${program}" flags=(unconfined) { userns, }`;
  const file = `/etc/apparmor.d/${name}`;
  return `${cause} Give it one: echo ${shellWords(profile)} | sudo tee ${file} && sudo apparmor_parser -r ${file}`;
}
