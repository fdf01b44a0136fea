// What an instruction file says beside its prose: the files that it imports, and the paths that it is for.

const HEADER = /^\s*---[ \t]*\n(?:([\s\S]{0,8000}?)\n)??[ \t]*---[ \t]*(?:\n|$)/;
const MOST_IMPORTS = 50;

/** Every `@path` outside code and comments, as written. Most that name no file are people or packages. */
export function importsIn(text: string): string[] {
  const found = new Set<string>();
  let closer: string | undefined;
  for (const line of text.split("\n")) {
    const fence = /^\s*(`{3,}|~{3,})/.exec(line)?.[1];
    if (closer) {
      if (closer === "-->" ? line.includes(closer) : fence?.startsWith(closer)) closer = undefined;
    } else if (fence) closer = fence;
    else if (/^\s*<!--/.test(line)) closer = line.includes("-->") ? undefined : "-->";
    else {
      const prose = line.split(/`+/).filter((_, index) => index % 2 === 0);
      for (const [, path = ""] of prose.join(" ").matchAll(/(?:^|[\s(*_])@((?:\\ |[^\s#]){1,300})/g))
        found.add(path.replaceAll("\\ ", " ").replace(/[.,;:!?)*_]+$/, ""));
    }
  }
  return [...found].filter(Boolean).slice(0, MOST_IMPORTS);
}

export interface Rule {
  body: string;
  /** Absent when it names no paths. */
  globs?: string[];
  /** Copilot's header can keep a file for its code review alone. */
  isExcluded: boolean;
}

/** Read by hand: a glob that starts with `*` is not YAML unless it is quoted, and people seldom quote it. */
export function parseRule(text: string): Rule {
  const [whole = "", header = ""] = HEADER.exec(text) ?? [];
  const field = (names: string): string =>
    new RegExp(`^(?:${names})[^\\S\\n]*:(.*(?:\\n(?:[^\\S\\n].*|-.*|(?=\\n)))*)`, "im").exec(header)?.[1] ?? "";
  const globs = field("paths|applyTo")
    .replace(/^\s*\[([\s\S]*)\]\s*$/, "$1")
    .split(/\n|,(?![^{]*\})/)
    .map((item) =>
      item
        .replace(/(?:^|\s)#.*/, "")
        .replace(/^\s*-\s|["']/g, "")
        .trim(),
    )
    .filter(Boolean);
  return {
    body: text.slice(whole.length).trim(),
    globs: globs.length > 0 ? globs : undefined,
    isExcluded: /(?:coding|cloud)-agent/i.test(field("excludeAgent")),
  };
}
