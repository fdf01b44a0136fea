import type { Detector, TestSuite } from "./contract.js";
import { downFrom, has, hasFileLike, holding, resolveIn, upFrom } from "./folders.js";
import { lacking } from "./shell.js";
import type { Folder, Tree } from "./tree.js";

export const go: Detector = async (tree, env) => {
  const suites = new Map<Folder, TestSuite>();
  for (const folder of holding(tree, "go.mod", "go.work")) {
    const workspace = upFrom(folder).find((each) => has(each, "go.work"));
    const own = downFrom(folder, (inner) => has(inner, "go.mod") || inner.name === "testdata");
    const isEmpty = !hasFileLike(own, /_test\.go$/);
    const shared = workspace && suites.get(workspace);
    if (shared && (await modulesOf(tree, workspace)).includes(folder.path)) {
      shared.isEmpty &&= isEmpty;
      continue;
    }
    // Go refuses a module that the workspace around it does not use.
    const alone = `${workspace ? "GOWORK=off " : ""}go test -v ./...`;
    const command = workspace === folder ? "go test -v $(go list -m -f '{{.Path}}/...')" : alone;
    suites.set(folder, { ecosystem: "go", folder, command, isEmpty, lacks: await lacking("go", env) });
  }
  return [...suites.values()];
};

async function modulesOf(tree: Tree, workspace: Folder): Promise<string[]> {
  const text = (await tree.read(workspace, "go.work")).replace(/\/\/.*/g, "");
  return [...text.matchAll(/^[ \t]*use\b[ \t]*(?:\(([^)]*)\)|(.+))/gm)]
    .flatMap(([, block, line]) => (block ?? line ?? "").split("\n"))
    .map((line) => line.trim().replace(/^["`]|["`]$/g, ""))
    .filter(Boolean)
    .map((path) => resolveIn(workspace, path));
}
