import picomatch from "picomatch";

export interface IgnoreRule {
  matches(path: string): boolean;
  isException: boolean;
}

const MOST_RULES = 1000;
const MOST_STARS = 6;

/** Matches whole paths. A pattern that is broken, or could backtrack for minutes, matches nothing. */
export function globMatcher(glob: string, options: picomatch.PicomatchOptions = {}): (path: string) => boolean {
  if (!/[*?[{(\\]/.test(glob)) return (path) => path === glob;
  if (glob.split(/\*+/).length > MOST_STARS) return () => false;
  try {
    const isMatch = picomatch(glob, { dot: true, nonegate: true, ...options });
    return (path) => isMatch(path);
  } catch {
    return () => false;
  }
}

/** The rules of a .gitignore in `folder`, for folders. Git is not asked, since there may be no repository. */
export function parseIgnore(text: string, folder: string): IgnoreRule[] {
  const lines = text.split("\n").filter((line) => line.trim() !== "" && !line.startsWith("#"));
  return lines.slice(0, MOST_RULES).map((line) => {
    const pattern = line.trimEnd().replace(/^!|\/$/g, "");
    // To git, `a/**` is what lies in `a`, and not `a` itself.
    const glob = pattern.replace(/^\//, "").replace(/\/\*\*$/, "/**/*");
    const isMatch = globMatcher(glob, { nobrace: true, noextglob: true });
    const from = (path: string): number => {
      if (!pattern.includes("/")) return path.lastIndexOf("/") + 1;
      return folder === "." ? 0 : folder.length + 1;
    };
    return { matches: (path) => isMatch(path.slice(from(path))), isException: line.startsWith("!") };
  });
}

export function isIgnored(path: string, rules: readonly IgnoreRule[]): boolean {
  return rules.findLast((rule) => rule.matches(path))?.isException === false;
}
