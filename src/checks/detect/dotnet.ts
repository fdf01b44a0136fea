import type { Detector, TestSuite } from "./contract.js";
import { filesLike, resolveIn } from "./folders.js";
import { quotedIn } from "./read.js";
import { lacking, pathWord } from "./shell.js";
import type { Folder } from "./tree.js";

const TEST_PROJECT = /Microsoft\.NET\.Test\.Sdk|<IsTestProject>\s*true|"(?:xunit|nunit|mstest|tunit)\b/i;

export const dotnet: Detector = async (tree, env) => {
  /** Test projects that no command runs yet, by path. */
  const waiting = new Map<string, { folder: Folder; name: string }>();
  for (const folder of tree.folders) {
    for (const name of filesLike(folder, /\.(?:cs|fs|vb)proj$/)) {
      // The test framework is often named once, in a Directory.Build.props.
      if (/Tests?\.\w+$/.test(name) || TEST_PROJECT.test(await tree.read(folder, name)))
        waiting.set(resolveIn(folder, name), { folder, name });
    }
  }
  if (waiting.size === 0) return [];

  const targets = new Map<Folder, string[]>();
  for (const folder of tree.folders) {
    const solutions: { name: string; tests: string[] }[] = [];
    for (const name of filesLike(folder, /\.slnx?$/)) {
      const paths = quotedIn(await tree.read(folder, name)).map((path) => resolveIn(folder, path));
      solutions.push({ name, tests: paths.filter((path) => waiting.has(path)) });
    }
    const [fullest] = solutions.sort((a, b) => b.tests.length - a.tests.length);
    if (!fullest?.tests.length) continue;
    targets.set(folder, [fullest.name]);
    for (const path of fullest.tests) waiting.delete(path);
  }
  for (const { folder, name } of waiting.values()) targets.set(folder, [...(targets.get(folder) ?? []), name]);

  const lacks = await lacking("dotnet", env);
  return [...targets].map(([folder, names]): TestSuite => {
    const command = names.map((name) => `dotnet test ${pathWord(name)}`).join(" && ");
    return { ecosystem: "dotnet", folder, command, lacks };
  });
};
