import type { PolicyOptions } from "../contract.js";
import { readOptions } from "../options.js";
import type { RefusalKind } from "../refusal.js";
import { pathFrom } from "../shell/builtins.js";
import { FOUND_PROCESSES, isUnknown, PARENT_PROCESS } from "../shell/marks.js";
import { selectsOwnChildren } from "../shell/output.js";
import type { ProgramCall } from "../shell/state.js";
import { names } from "../text.js";

const PRIVILEGED = names("sudo sudoedit su doas pkexec run0 runuser gosu su-exec");
const KILLERS = names("pkill killall killall5 skill taskkill kill-port fkill fkill-cli xkill");
const BY_NAME = names("pkill killall skill fuser kill-port fkill fkill-cli");
const SYSTEM = names(`shutdown reboot halt poweroff blkdiscard swapoff swapon umount lvremove vgremove pvremove pvcreate
  grub-install kexec`);
const PARTITIONERS = names("fdisk sfdisk cfdisk gdisk sgdisk parted");
const DISK =
  /^\/dev\/(r?disk|[shv]d[a-z]|xvd|nvme|mmcblk|mapper\/|dm-|md\d|loop|k?mem$)|^\/proc\/sysrq-trigger$|^\/sys\/power\//;

export function guardMachine(call: ProgramCall, { sandboxed }: PolicyOptions): RefusalKind | undefined {
  const { program, args } = call;
  if (writtenFiles(call).some((path) => DISK.test(pathFrom(call.cwd, path)))) return "system";
  if (args.length === 1 && ["--help", "--version", "-V"].includes(args[0] ?? "")) return undefined;
  if (PRIVILEGED.has(program)) return "privilege";
  // Only the Linux sandbox has a process list of its own.
  if (killsOthers(call, sandboxed && process.platform === "linux")) return "kill";
  return changesSystem(call) ? "system" : undefined;
}

function killsOthers(call: ProgramCall, seesOnlyOwn: boolean): boolean {
  const { program, args } = call;
  if (seesOnlyOwn && BY_NAME.has(program)) return false;
  if (program === "fuser") return readOptions(args).has("-k", "--kill");
  if (program !== "kill" && !KILLERS.has(program)) return false;
  // Signal 0 only asks whether a process is there.
  const signals = args.filter((arg) => /^-(\d+|[A-Z]{3,10})$/.test(arg));
  const isProbe = args[0] === "-0" ? program === "kill" || signals.length === 1 : args[0] === "-s" && args[1] === "0";
  if (isProbe || (args[0] === "-l" && (program === "kill" || args.length === 1))) return false;
  if (program !== "kill") return !selectsOwnChildren(call);
  const targets = args.slice(/^-[sn]$/.test(args[0] ?? "") ? 2 : Number(args.length > 1 && args[0]?.startsWith("-")));
  const vital = ["1", String(process.pid), String(process.ppid)];
  return targets.some(
    (target) =>
      vital.includes(target.replace(/^-/, "")) ||
      target.includes("*") ||
      (target.includes(FOUND_PROCESSES) && !seesOnlyOwn) ||
      target.includes(PARENT_PROCESS),
  );
}

function changesSystem({ program, args, cwd }: ProgramCall): boolean {
  if (SYSTEM.has(program)) return true;
  const { operands, has } = readOptions(args);
  if (program === "mount") return operands.length > 0 || has("-a");
  if (program === "crontab") return has("-r");
  const isPartitioner = PARTITIONERS.has(program);
  if (!isPartitioner && !/^(mkfs|mke2fs|mkswap|mkdosfs|newfs|wipefs)/.test(program)) return false;
  if (isPartitioner && (has("-l", "--list") || operands.at(-1) === "print") && operands.length < 3) return false;
  // Formatting an image file is everyday work in embedded projects.
  return operands.length === 0 || operands.some((path) => /^\/dev\//.test(pathFrom(cwd, path)) || isUnknown(path));
}

function writtenFiles({ program, args, writes }: ProgramCall): readonly string[] {
  if (program === "dd") return [...writes, ...args.filter((arg) => arg.startsWith("of=")).map((arg) => arg.slice(3))];
  if (program === "tee" || program === "shred") return [...writes, ...args];
  return program === "cp" || program === "mv" ? [...writes, ...args.slice(-1)] : writes;
}
