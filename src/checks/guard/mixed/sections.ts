/** One key of a TOML or INI file with the lines that continue it, or a section's header, whose key is "". */
interface Entry {
  /** The section and its place among those of the same name, as TOML's [[bin]] repeats. */
  id: string;
  section: string;
  key: string;
  text: string;
}

const HEADER = /^\s*\[\[?([\w.:"' -]+)\]\]?\s*(?:[#;].*)?$/;
const KEY = /^([\w."'-][\w."' -]*)[=:]/;

/** The final TOML or INI file with the original's guarded keys. `isGuarded` gets dotted names: `tool.pytest.addopts`. */
export function mergeSections(
  original: string,
  final: string,
  isGuarded: (name: string) => boolean,
  toml: boolean,
): string {
  const guarded = ({ section, key }: Entry): boolean => isGuarded([section, key].filter(Boolean).join("."));
  const [before, after] = [parse(original, toml), parse(final, toml)];
  if (meaning(before.filter(guarded)) === meaning(after.filter(guarded))) return final;

  const kept = [...after.filter((entry) => !guarded(entry)), ...before.filter(guarded)];
  const ids = new Set(["#0", ...kept.map((entry) => entry.id)]);
  const sections = [...ids].map((id) => {
    const header = [...after, ...before].find((entry) => entry.id === id && entry.key === "");
    return [header, ...kept.filter((entry) => entry.id === id && entry.key !== "")].map((entry) => entry?.text ?? "");
  });
  return sections.flat().join("");
}

function parse(text: string, toml: boolean): Entry[] {
  const seen = new Map<string, number>();
  let current: Entry = { id: "#0", section: "", key: "", text: "" };
  const entries = [current];
  let inString = false;
  for (const line of text.split("\n")) {
    const header = inString ? undefined : HEADER.exec(line)?.[1]?.replace(/["' ]/g, "");
    // In an INI file an indented line continues the value above it.
    const key = inString ? undefined : KEY.exec(toml ? line.trimStart() : line)?.[1]?.replace(/["' ]/g, "");
    if (header) {
      seen.set(header, (seen.get(header) ?? 0) + 1);
      current = { id: `${header}#${seen.get(header)}`, section: header, key: "", text: "" };
      entries.push(current);
    } else if (key && !(toml && isOpenArray(current.text))) {
      current = { ...current, key, text: "" };
      entries.push(current);
    }
    current.text += `${line}\n`;
    if (toml && line.split(/"""|'''/).length % 2 === 0) inString = !inString;
  }
  return entries;
}

function isOpenArray(entry: string): boolean {
  const bare = entry.replace(/"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*/g, "");
  return bare.split(/[[{]/).length > bare.split(/[\]}]/).length;
}

function meaning(entries: Entry[]): string {
  const lines = entries.flatMap(({ id, text }) => text.split("\n").map((line) => [id, line.trim()] as const));
  return JSON.stringify(lines.filter(([, line]) => line !== "" && !/^[#;]/.test(line)));
}
