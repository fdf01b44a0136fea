interface TestItem {
  /** Such as "mod tests#1": the kind, the name, and its place among those of that name. */
  id: string;
  from: number;
  to: number;
}

/** Comments, strings and characters, so that braces in them are not counted; then attributes, item names and braces. */
const TOKEN =
  /\/\/.*|\/\*[\s\S]*?(?:\*\/|$)|\bb?r(#*)"[\s\S]*?(?:"\1|$)|"(?:[^"\\]|\\[\s\S])*"?|'(?:[^'\\]|\\.[^'\n]{0,8})'|#\[[^[\]\n]*\]|\b(?:mod|fn)\s+\w+|[{};]/g;
const TEST_ATTRIBUTE = /^#\[(?:cfg\((?:all\()?test\b|(?:\w+::)*(?:rs)?test\b)/;

/** The final source with its original `#[cfg(test)]` modules and `#[test]` functions. New ones stay. */
export function mergeRust(original: string, final: string): string {
  const before = new Map(testItems(original).map(({ id, from, to }) => [id, original.slice(from, to)]));
  let merged = final;
  for (const { id, from, to } of testItems(final).reverse()) {
    merged = merged.slice(0, from) + (before.get(id) ?? final.slice(from, to)) + merged.slice(to);
    before.delete(id);
  }
  return [merged, ...before.values()].join("\n");
}

function testItems(source: string): TestItem[] {
  const items: TestItem[] = [];
  const seen = new Map<string, number>();
  let from: number | undefined;
  let isTest = false;
  let name: string | undefined;
  let depth = 0;
  for (const { 0: token, index } of source.matchAll(TOKEN)) {
    if (token.startsWith("#[") && !name) {
      from ??= index;
      isTest ||= TEST_ATTRIBUTE.test(token);
    } else if (/^(?:mod|fn)\s/.test(token) && isTest) {
      name ??= token.replace(/\s+/, " ");
    } else if (token === "{" || token === "}" || token === ";") {
      if (name && token !== ";") depth += token === "{" ? 1 : -1;
      if (depth > 0) continue;
      if (name && from !== undefined) {
        seen.set(name, (seen.get(name) ?? 0) + 1);
        items.push({ id: `${name}#${seen.get(name)}`, from, to: index + 1 });
      }
      [from, isTest, name, depth] = [undefined, false, undefined, 0];
    }
  }
  return items;
}
