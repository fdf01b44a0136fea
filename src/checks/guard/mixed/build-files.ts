// Build files are programs, so their test settings cannot be cut out safely. While those settings are untouched the
// final file stands; otherwise the original does, with the final dependencies.

const TEST_PLUGIN = /surefire|failsafe|jacoco|<(?:testExcludes|testIncludes|skip)>/;
const TEST_ELEMENT =
  /<(skipTests|skipITs|test|groups|excludedGroups|argLine|testSourceDirectory|packaging|(?:maven\.test|surefire|failsafe)\.[\w.]+)>[^<]*/g;

export function mergePom(original: string, final: string): string {
  const modules = (pom: string): string[] => pom.match(/<module>[^<]*/g) ?? [];
  const keepsModules = modules(original).every((module) => modules(final).includes(module));
  if (keepsModules && pomSettings(original) === pomSettings(final)) return final;
  const dependencies = projectDependencies(final);
  if (!dependencies) return original;
  const before = projectDependencies(original);
  return original.replace(before ?? "</project>", () => (before ? dependencies : `${dependencies}</project>`));
}

function pomSettings(pom: string): string {
  const text = withoutElements(pom, "<!--", "-->");
  const plugins = text.split("<plugin>").slice(1);
  const testPlugins = plugins.map((rest) => rest.split("</plugin>")[0] ?? "").filter((one) => TEST_PLUGIN.test(one));
  return [...testPlugins, ...(text.match(TEST_ELEMENT) ?? [])].join().replace(/\s+/g, "");
}

function projectDependencies(pom: string): string | undefined {
  const nested = ["dependencyManagement", "build", "profiles"];
  const own = nested.reduce((text, name) => withoutElements(text, `<${name}>`, `</${name}>`), pom);
  const [from, to] = [own.indexOf("<dependencies>"), own.indexOf("</dependencies>")];
  return from >= 0 && to > from ? `${own.slice(from, to)}</dependencies>` : undefined;
}

function withoutElements(text: string, open: string, close: string): string {
  const [first, ...rest] = text.split(open);
  return (
    first + rest.map((part) => (part.includes(close) ? part.slice(part.indexOf(close) + close.length) : "")).join("")
  );
}

export function mergeGradle(original: string, final: string): string {
  const isDependencies = (block: string): boolean => /^\s*(?:dependencies|repositories)\s*\{/.test(block);
  const settings = (script: string): string =>
    topLevelBlocks(script)
      .filter((block) => !isDependencies(block) && /test|\benabled\b|onlyIf|ignoreFailures|excludedTask/i.test(block))
      .join()
      .replace(/\s+/g, "");
  if (settings(original) === settings(final)) return final;
  return [original, ...topLevelBlocks(final).filter(isDependencies)].join("\n");
}

function topLevelBlocks(script: string): string[] {
  const blocks: string[] = [];
  let depth = 0;
  for (const line of script.split("\n").filter((line) => !/^\s*\/\//.test(line))) {
    blocks.push(depth > 0 ? `${blocks.pop()}\n${line}` : line);
    depth += line.split("{").length - line.split("}").length;
  }
  return blocks;
}

const BUILD_INPUT = /^(?:[\w$()/.-]+\.(?:c|cc|cpp|cxx|h|hpp|o|a)|-[lLI]\S+|-pthread)$/;

/** A Makefile that only gained source files and libraries, as a fix in C needs, is still the same check. */
export function mergeMakefile(original: string, final: string): string {
  const words = (text: string): string[] => text.replace(/\\\n|^#.*/gm, " ").match(/\n\t|\S+/g) ?? [];
  const before = words(original);
  let matched = 0;
  for (const word of words(final)) {
    if (word === before[matched]) matched++;
    else if (!BUILD_INPUT.test(word)) return original;
  }
  return matched === before.length ? final : original;
}
