import { mkdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { isWithin } from "../disk.js";
import type { Rule, Setting } from "./contract.js";
import { governingRule, ruleFor } from "./paths.js";

const topOf = (path: string): string => path.split("/", 3).join("/");

/**
 * Many programs write to /tmp whatever TMPDIR says, so the run gets its own. The folders of the real one that hold
 * the workspace, or that the environment names, show through read-only.
 */
export async function privateTmp(setting: Setting, writable: readonly Rule[]): Promise<Rule[]> {
  const { options, privateDir, env } = setting;
  if (governingRule("/tmp", writable)) return [];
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
  const shown = await Promise.all([...tops].map((path) => ruleFor(path, "read")));
  const unwritten = shown.filter(({ path }) => isWithin(path, "/tmp") && !governingRule(path, writable));
  return [{ path: "/tmp", access: "private", kind: "folder", standIn }, ...unwritten];
}
