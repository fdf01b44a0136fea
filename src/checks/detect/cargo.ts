import type { Detector, TestSuite } from "./contract.js";
import { downFrom, has, hasText, holding, looksIn, matchesGlob, pathFrom, resolveIn } from "./folders.js";
import { quotedIn, withoutComments } from "./read.js";
import { lacking } from "./shell.js";
import type { Folder, Tree } from "./tree.js";

const WORKSPACE = /^[ \t]*\[workspace[\].]/m;
const RUST_TEST = /#\[(?:\w+::)*\w*test\b|#\[cfg\(test\)\]|^[ \t]*\/\/[/!] ?```(?:rust)?$/m;

export const cargo: Detector = async (tree, env) => {
  const manifests = new Map<Folder, string>();
  for (const folder of holding(tree, "Cargo.toml"))
    manifests.set(folder, withoutComments(await tree.read(folder, "Cargo.toml")));
  const isWorkspace = (folder: Folder): boolean => WORKSPACE.test(manifests.get(folder) ?? "");
  // A crate that a member depends on by path is a member too.
  const dependedOn = new Set(
    [...manifests].flatMap(([folder, text]) =>
      [...text.matchAll(/\bpath *= *["']([^"'\n]+)/g)].map(([, path = ""]) => resolveIn(folder, path)),
    ),
  );

  const groups = new Map<Folder, { crates: Folder[]; refusal?: string }>();
  for (const folder of manifests.keys()) {
    const workspace = isWorkspace(folder) ? undefined : folder.above.find(isWorkspace);
    const standing = workspace && standingIn(manifests.get(workspace) ?? "", pathFrom(workspace, folder));
    if (!workspace || standing === "excluded") groups.set(folder, { crates: [folder] });
    else if (standing === "member" || dependedOn.has(folder.path)) groups.get(workspace)?.crates.push(folder);
    else groups.set(folder, { crates: [folder], refusal: "its workspace does not list it. Add it to `members`" });
  }

  const suites: TestSuite[] = [];
  for (const [folder, { crates, refusal }] of groups) {
    suites.push({
      ecosystem: "rust",
      folder,
      command: `cargo test ${isWorkspace(folder) ? "--workspace " : ""}--no-fail-fast`,
      isEmpty: !(await hasTests(tree, crates)),
      lacks: await lacking("cargo", env),
      refusal,
    });
  }
  return suites;
};

function standingIn(manifest: string, path: string): "member" | "excluded" | undefined {
  const table = manifest.split(/^[ \t]*\[workspace\]/m)[1]?.split(/^[ \t]*\[/m)[0] ?? "";
  const list = (key: string): string[] =>
    quotedIn(new RegExp(`^[ \\t]*${key} *= *\\[([^\\]]*)`, "m").exec(table)?.[1] ?? "");
  if (list("members").includes(path)) return "member";
  if (list("exclude").some((excluded) => looksIn(excluded, path))) return "excluded";
  return list("members").some((glob) => matchesGlob(path, glob)) ? "member" : undefined;
}

function hasTests(tree: Tree, crates: readonly Folder[]): Promise<boolean> {
  const folders = crates.flatMap((crate) => downFrom(crate, (inner) => has(inner, "Cargo.toml")));
  return hasText(tree, folders, /\.rs$/, RUST_TEST);
}
