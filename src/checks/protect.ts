import picomatch from "picomatch";

/** Matches root-relative paths by the rules of a .gitignore: the last glob that matches decides, and `!` exempts. */
export function protectedMatcher(globs: readonly string[]): (path: string) => boolean {
  const rules = globs
    .map((glob) => glob.trim())
    .filter((glob) => glob !== "" && glob !== "!")
    .map((glob) => {
      const exempts = glob.startsWith("!") && !glob.startsWith("!(");
      return { exempts, matches: picomatch(expand(exempts ? glob.slice(1) : glob), { dot: true }) };
    });
  return (path) => rules.findLast((rule) => rule.matches(path.replace(/^\.\//, "")))?.exempts === false;
}

function expand(glob: string): string[] {
  const parts = glob.split("/").filter((part) => part !== "" && part !== ".");
  if (parts.length === 0) return ["**"];
  const anchored = parts.length > 1 || /^\.?\//.test(glob);
  const path = `${anchored ? "" : "**/"}${parts.join("/")}`;
  // Folders such as app/(shop)/[id] are more often meant literally than as patterns.
  const forms = new Set([path, path.replace(/[()[\]]/g, "\\$&")]);
  return [...forms].flatMap((form) => (glob.endsWith("/") ? [`${form}/**/*`] : [form, `${form}/**/*`]));
}
