import type { Detector, TestSuite } from "./contract.js";
import { downFrom, has, hasFileLike, holding, upFrom } from "./folders.js";
import { lacking } from "./shell.js";

export const ruby: Detector = async (tree, env) => {
  const suites: TestSuite[] = [];
  for (const folder of holding(tree, "Gemfile", ".rspec", "Rakefile")) {
    const inside = (name: string) => folder.children.filter((each) => each.name === name).flatMap((it) => downFrom(it));
    const isBundled = upFrom(folder).some((each) => has(each, "Gemfile"));
    const add = async (ecosystem: string, program: string, rest = ""): Promise<void> => {
      const command = `${isBundled ? "bundle exec " : ""}${program}${rest}`;
      suites.push({ ecosystem, folder, command, lacks: await lacking(isBundled ? "bundle" : program, env) });
    };
    if (hasFileLike(inside("spec"), /_spec\.rb$/)) await add("rspec", "rspec");
    if (has(folder, "Rakefile") && hasFileLike(inside("test"), /^test_.*\.rb$|_test\.rb$/))
      await add("minitest", "rake", " test");
  }
  return suites;
};
