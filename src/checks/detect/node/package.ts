import { asObject } from "../../../plain-value.js";
import { holding, matchesGlob, pathFrom } from "../folders.js";
import { parseObject, quotedIn, withoutComments } from "../read.js";
import type { Folder, Tree } from "../tree.js";

export interface Package {
  folder: Folder;
  name: string;
  scripts: ReadonlyMap<string, string>;
  manifest: Record<string, unknown>;
  /** The patterns for its workspace's members. */
  members: string[];
}

export async function readPackages(tree: Tree): Promise<Package[]> {
  const packages: Package[] = [];
  for (const folder of holding(tree, "package.json", "pnpm-workspace.yaml"))
    packages.push(await readPackage(tree, folder));
  return packages;
}

export async function readPackage(tree: Tree, folder: Folder): Promise<Package> {
  const manifest = parseObject(await tree.read(folder, "package.json"));
  const scripts = Object.entries(asObject(manifest.scripts)).filter(
    (entry): entry is [string, string] => typeof entry[1] === "string" && entry[1].trim() !== "",
  );
  const lerna = parseObject(await tree.read(folder, "lerna.json"));
  const members = [manifest.workspaces, asObject(manifest.workspaces).packages, lerna.packages]
    .flat()
    .filter((glob) => typeof glob === "string")
    .concat(pnpmMembers(await tree.read(folder, "pnpm-workspace.yaml")));
  const name = typeof manifest.name === "string" ? manifest.name : "";
  return { folder, name, scripts: new Map(scripts), manifest, members };
}

function pnpmMembers(yaml: string): string[] {
  const [, inline, block = ""] = /^packages: *(?:\[([^\]]*)|((?:\n(?:[ -].*)?)*))/m.exec(withoutComments(yaml)) ?? [];
  const items = inline?.split(",") ?? block.split("\n").map((line) => line.replace(/^ *-/, ""));
  return items.map((item) => quotedIn(item)[0] ?? item.trim()).filter(Boolean);
}

export function isMember(workspace: Package, { folder }: Package): boolean {
  const path = pathFrom(workspace.folder, folder);
  const fits = (glob: string): boolean => matchesGlob(path, glob.replace(/^!/, ""));
  const fitting = workspace.members.filter(fits);
  return fitting.length > 0 && !fitting.some((glob) => glob.startsWith("!"));
}

export function testScriptOf({ scripts }: Package): string | undefined {
  const isPlaceholder = /no tests? specified|^(?:echo [^&|;]*|exit 0|true)(?:&& exit \d)?$/i;
  const names = ["test", "test:unit", "test-unit", "test:lib", "test:run", "test:ci"];
  return names.find((name) => scripts.has(name) && !isPlaceholder.test(scripts.get(name) ?? ""));
}

export function runScript(manager: string, script: string): string {
  // `bun test` is Bun's own runner, not the script.
  return script === "test" && manager !== "bun" ? `${manager} test` : `${manager} run ${script}`;
}
