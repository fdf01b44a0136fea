import { join } from "node:path";
import { exists } from "../../workspace/disk.js";
import type { Detector, TestSuite } from "./contract.js";
import { downFrom, hasFileLike, holding, resolveIn } from "./folders.js";
import { withoutComments } from "./read.js";
import { lacking } from "./shell.js";

export const mix: Detector = async (tree, env) => {
  const suites: TestSuite[] = [];
  const umbrellas = new Set<string | undefined>();
  for (const folder of holding(tree, "mix.exs")) {
    if (folder !== tree.root && umbrellas.has(folder.above[0]?.path)) continue;
    const manifest = withoutComments(await tree.read(folder, "mix.exs"));
    const apps = /apps_path: *"([^"]+)"/.exec(manifest)?.[1];
    if (apps) umbrellas.add(resolveIn(folder, apps));
    const isFetched = !/\{:\w+, *"/.test(manifest) || (await exists(join(folder.onDisk, "deps")));
    const dependencies = isFetched ? undefined : "its dependencies are not installed. Run `mix deps.get`";
    suites.push({
      ecosystem: "elixir",
      folder,
      command: "mix test",
      isEmpty: !hasFileLike(downFrom(folder), /_test\.exs$/),
      lacks: (await lacking("mix", env)) ?? dependencies,
    });
  }
  return suites;
};
