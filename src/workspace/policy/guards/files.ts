import { basename, dirname, join } from "node:path";
import { followLinks } from "../links.js";
import { isDryRun, readOptions } from "../options.js";
import type { Refusal, RefusalKind } from "../refusal.js";
import { findActions } from "../shell/find.js";
import { isVague, UNKNOWN } from "../shell/marks.js";
import type { ProgramCall } from "../shell/state.js";
import { names } from "../text.js";
import { type Disk, locate, SHARED_TEMP, type Zone } from "./places.js";

type Verdicts = Partial<Record<Zone, RefusalKind>>;

const DELETERS = names("rm grm unlink rimraf del del-cli trash trash-put srm");
const KNOWN_LOSS: Verdicts = { outside: "outside", vital: "workspace", contents: "workspace" };
const DELETION: Verdicts = { ...KNOWN_LOSS, unknown: "unknown" };
const RSYNC_VALUED = "-e -f --exclude --include --filter --exclude-from --include-from --files-from --rsh --chmod";

export async function guardFiles(call: ProgramCall, disk: Disk): Promise<Refusal[]> {
  const { program, args } = call;
  const check = (targets: string[], verdicts = DELETION): Promise<Refusal[]> =>
    checkPaths(targets, verdicts, call, disk);
  if (DELETERS.has(program)) return check(readOptions(args).operands);
  // With an unknown program, these options are all there is to go by.
  if (call.path === UNKNOWN && /^-(rf|fr)$/i.test(args[0] ?? "")) return check(args.slice(1), KNOWN_LOSS);
  switch (program) {
    case "rmdir":
      return check(readOptions(args).operands, { outside: "outside" });
    case "shred":
      return check(readOptions(args, "-n -s").operands.map((path) => `${path}/`));
    case "truncate":
      return check(
        readOptions(args, "-s -r --size --reference").operands.map((path) => `${path}/`),
        KNOWN_LOSS,
      );
    case "find":
      return check(findActions(args).flatMap(({ kind, paths }) => (kind === "delete" ? paths : [])));
    case "mv":
      return move(call, disk);
    case "rsync":
      return rsync(call, disk);
    case "tar": {
      const { operands, has } = readOptions(args, "-f -C --file --exclude");
      return has("--remove-files") ? check(operands) : [];
    }
    case "chmod":
    case "chown":
    case "chgrp": {
      const { operands, has } = readOptions(args);
      return has("-R", "--recursive") ? check(operands.slice(operands.length > 1 ? 1 : 0), { outside: "outside" }) : [];
    }
    case "shopt":
      disk.globsMatchDots ||= args.includes("dotglob");
      return [];
    case "ln":
      await noteLink(call, disk);
      return [];
    default:
      return [];
  }
}

export async function checkPaths(
  targets: string[],
  verdicts: Verdicts,
  call: ProgramCall,
  disk: Disk,
): Promise<Refusal[]> {
  const refusals: Refusal[] = [];
  // A substitution that may print several paths gives one argument with several lines.
  for (const target of new Set(targets.flatMap((text) => text.split(/\r?\n|\r$/)).filter(Boolean))) {
    for (const { zone, path } of await locate(target, call.cwd, disk)) {
      const kind = verdicts[zone];
      if (kind) refusals.push({ kind, call, target: path });
    }
  }
  return refusals;
}

/** Moving takes a file away from where it was. Rearranging the workspace is fine. */
async function move(call: ProgramCall, disk: Disk): Promise<Refusal[]> {
  const { operands, values } = readOptions(call.args, "-t -S --target-directory");
  const destination = values("-t", "--target-directory")[0] ?? operands.pop() ?? ".";
  const places = await locate(`${destination}/`, call.cwd, disk);
  const staysInside = places.every(({ zone }) => !["outside", "scratch", "unknown"].includes(zone));
  if (!staysInside) return checkPaths(operands, KNOWN_LOSS, call, disk);
  const refusals = await checkPaths(operands, { outside: "outside", vital: "workspace" }, call, disk);
  // Fetching one file from the shared temporary folder is routine.
  const sharedTemp = await followLinks(SHARED_TEMP);
  return refusals.filter(
    ({ kind, target = "" }) => kind !== "outside" || dirname(target) !== sharedTemp || isVague(target),
  );
}

async function rsync(call: ProgramCall, disk: Disk): Promise<Refusal[]> {
  const { operands: sources, has } = readOptions(call.args, RSYNC_VALUED);
  const destination = sources.pop();
  if (destination === undefined || has("-n") || isDryRun(call.args)) return [];
  const targets = has("--remove-source-files") ? [...sources] : [];
  if (call.args.some((arg) => /^--del(ete.*)?$/.test(arg))) {
    if (/^[^/]*:/.test(destination)) return [{ kind: "outside", call, target: destination }];
    // Without a slash at its end, a source is mirrored into a folder of its own name.
    targets.push(...sources.map((source) => `${destination}/${source.endsWith("/") ? "" : basename(source)}/`));
  }
  return checkPaths(targets, DELETION, call, disk);
}

async function noteLink({ args, cwd }: ProgramCall, disk: Disk): Promise<void> {
  const { operands, has } = readOptions(args);
  const [target, name = "."] = operands;
  if (target === undefined || !has("-s", "--symbolic")) return;
  const [link] = await locate(/(^|\/)\.?$/.test(name) ? join(name, basename(target)) : name, cwd, disk);
  if (link) disk.links.set(link.path, target);
  disk.folders.clear();
}
