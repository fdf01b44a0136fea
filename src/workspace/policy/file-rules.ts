import { isAbsolute, relative, resolve } from "node:path";
import type { PolicyOptions, ToolRule } from "./contract.js";
import { followLinks } from "./links.js";
import { coversTool, listRules } from "./rules.js";

const MAX_PATH_LENGTH = 4096;

/** Applies the user's rules to one call of a file tool, or to one file of a patch, which names itself as `via`. */
export async function judgeFile(
  tool: string,
  path: string,
  options: PolicyOptions,
  via = tool,
): Promise<string | undefined> {
  const allowed = options.allowed?.filter(
    (rule) => coversTool(rule, tool) || (tool !== "read_file" && coversTool(rule, via)),
  );
  const denied = options.disallowed.filter((rule) => deniesPathsOf(rule, tool) || deniesPathsOf(rule, via));
  const unlimited = allowed === undefined || allowed.some((rule) => rule.pattern === undefined);
  if (unlimited && denied.length === 0) return undefined;
  if (path.length > MAX_PATH_LENGTH) return `Refused: a path may have at most ${MAX_PATH_LENGTH} characters.`;

  const spelled = resolve(options.root, path);
  // The file tools refuse what they cannot resolve, and say why.
  const meant = (await options.resolvePath?.(path).catch(() => undefined)) ?? spelled;
  const real = await followLinks(meant);
  for (const rule of denied) {
    if (await matchesPath(rule, [spelled, meant, real], options, true)) {
      return `Refused: the user's rule ${rule.text} forbids ${tool} on ${path}. Do the task without it.`;
    }
  }
  if (unlimited || real === (await followLinks(options.memoryFile))) return undefined;
  for (const rule of allowed) {
    if (await matchesPath(rule, [real], options, false)) return undefined;
  }
  const scope = allowed.length > 0 ? `${listRules(allowed)} and the memory file` : "the memory file";
  return `Refused: the user limited ${tool} to ${scope}, and ${path} is not covered. Stay within that.`;
}

/** Forbidding edits to a path would mean nothing if the file could be rewritten whole, and the other way round. */
function deniesPathsOf(rule: ToolRule, tool: string): boolean {
  const changers = ["write_file", "edit_file"];
  const tools = changers.includes(tool) ? changers : [tool];
  return rule.pattern !== undefined && tools.some((name) => coversTool(rule, name));
}

/** As in .gitignore, a folder covers what it holds, and a pattern without a slash matches at any depth. */
async function matchesPath(rule: ToolRule, paths: string[], options: PolicyOptions, nocase: boolean): Promise<boolean> {
  const { default: picomatch } = await import("picomatch");
  const pattern = (rule.pattern ?? "").replace(/^~(?=\/)/, () => options.env.HOME ?? "~").replace(/(.)\/$/, "$1");
  const anchored = pattern.includes("/") ? pattern.replace(/^\.?\//, "") : `**/${pattern}`;
  const globs = pattern === "." ? ["**"] : [anchored, `${anchored}/**`];
  const matches = picomatch(globs, { dot: true, nocase });
  // A leading slash may mean the workspace's root or the file system's.
  return paths.some((path) => matches(relative(options.root, path)) || (isAbsolute(pattern) && matches(path.slice(1))));
}
