// The versions of the project that a proof runs its checks on, each as a change to a copy of the final files.
import { posix } from "node:path";
import type { FileChange } from "../../checkpoints/contract.js";
import type { TestChanges } from "./changes.js";
import { mergeRust } from "./mixed/rust.js";
import { isTestFile } from "./paths.js";

/** Each file is given the text `merged`, or else goes back to how it was at the start. */
export type Variant = (FileChange & { merged?: string })[];

/** New tests may need new dependencies, so these stay as they are under them. */
const MANIFEST =
  /^(?:package(?:-lock)?\.json|pnpm-(?:lock|workspace)\.yaml|yarn\.lock|Cargo\.(?:toml|lock)|go\.(?:mod|sum)|pyproject\.toml|uv\.lock|poetry\.lock|pom\.xml|.*\.gradle(?:\.kts)?)$/;
const RUST_TEST = /#\[(?:cfg\((?:all\()?test\b|(?:\w+::)*(?:rs)?test\b)/;

/** The final code under the tests and settings of the start. */
export function withOriginalTests({ guarded, newTests }: TestChanges): Variant {
  return [...guarded, ...newTests.map((path): FileChange => ({ path, status: "added" }))];
}

/** The changes that are neither tests nor settings of a check. A Rust file may hold tests too. */
export function sourceChanges({ all, guarded }: TestChanges): FileChange[] {
  const ofChecks = new Set(guarded.map(({ path }) => path).filter((path) => !path.endsWith(".rs")));
  return all.filter(({ path }) => !isTestFile(path) && !ofChecks.has(path) && !MANIFEST.test(posix.basename(path)));
}

/** The starting code under the final tests. */
export async function withStartingCode(changes: TestChanges): Promise<Variant> {
  const variant: Variant = [];
  for (const change of sourceChanges(changes)) {
    const { path, status } = change;
    if (status !== "modified" || !path.endsWith(".rs")) variant.push(change);
    else variant.push({ ...change, merged: mergeRust(await changes.readFinal(path), await changes.readStart(path)) });
  }
  return variant;
}

export function hasRustTests(path: string, text: string): boolean {
  return path.endsWith(".rs") && RUST_TEST.test(text);
}

/** The source files whose own tests were added or edited. */
export async function inlineTestChanges(changes: TestChanges): Promise<FileChange[]> {
  const found: FileChange[] = [];
  for (const change of sourceChanges(changes).filter(({ path }) => path.endsWith(".rs"))) {
    const [start, final] = await Promise.all([changes.readStart(change.path), changes.readFinal(change.path)]);
    if (hasRustTests(change.path, final) && mergeRust(final, start) !== start) found.push(change);
  }
  return found;
}
