import { mkdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { isWithin } from "../disk.js";
import type { PrivateTmp, Rule, Setting } from "./contract.js";
import { governingRule, ruleFor } from "./paths.js";

const topOf = (path: string): string => path.split("/", 3).join("/");

/**
 * Many programs write to /tmp whatever TMPDIR says, so the run gets its own. The folders of the real one that hold
 * the workspace, or that the environment names, show through read-only.
 */
export async function privateTmp(setting: Setting, writable: readonly Rule[]): Promise<PrivateTmp | undefined> {
  const { options, privateDir, env } = setting;
  if (governingRule("/tmp", writable)) return undefined;
  const standIn = join(privateDir, "slash-tmp");
  await mkdir(standIn, { recursive: true });
  const named = Object.values(env).flatMap((value) => value.split(":"));
  const candidates = [
    ...writable.map(({ path }) => path),
    options.outputDir,
    options.memoryFile,
    setting.shell,
    ...named,
  ];
  const tops = new Set<string>();
  const addIfOrdinary = async (path: string): Promise<void> => {
    const info = await stat(path).catch(() => undefined);
    if (info?.isDirectory() || info?.isFile()) tops.add(topOf(path));
  };
  await Promise.all(candidates.filter((path) => /^\/tmp\/[^/]/.test(path) && !path.includes("/..")).map(addIfOrdinary));
  return { standIn, shown: [...tops] };
}

export async function tmpRules(tmp: PrivateTmp | undefined, writable: readonly Rule[]): Promise<Rule[]> {
  if (!tmp) return [];
  const shown = await Promise.all(tmp.shown.map((path) => ruleFor(path, "read")));
  const unwritten = shown.filter(({ path }) => isWithin(path, "/tmp") && !governingRule(path, writable));
  return [{ path: "/tmp", access: "private", kind: "folder", standIn: tmp.standIn }, ...unwritten];
}
