import { join } from "node:path";
import { exists } from "../../workspace/disk.js";
import type { Detector, TestSuite } from "./contract.js";
import { downFrom, has, hasFileLike, holding, pathFrom, upFrom } from "./folders.js";
import { lacking } from "./shell.js";
import { TEST_FOLDER } from "./tree.js";

const CONFIGS = ["phpunit.xml", "phpunit.xml.dist", "phpunit.dist.xml"];

export const php: Detector = async (tree, env) => {
  const suites: TestSuite[] = [];
  for (const folder of holding(tree, "composer.json", ...CONFIGS)) {
    const composer = await tree.read(folder, "composer.json");
    const tests = folder.children.find(({ name }) => TEST_FOLDER.test(name));
    const isConfigured = has(folder, ...CONFIGS);
    if (!isConfigured && !(tests && composer.includes("phpunit") && hasFileLike(downFrom(tests), /Test\.php$/)))
      continue;
    const runner = `vendor/bin/${composer.includes('"pestphp/pest"') ? "pest" : "phpunit"}`;
    const home = upFrom(folder).find((each) => has(each, "composer.json"));
    const isInstalled = home && (await exists(join(home.onDisk, runner)));
    const isGlobal = !isInstalled && runner.endsWith("phpunit") && !home;
    const program = isGlobal ? "phpunit" : pathFrom(folder, home ?? folder, runner);
    const dependencies = isInstalled ? undefined : "its dependencies are not installed. Run `composer install`";
    suites.push({
      ecosystem: "php",
      folder,
      command: isConfigured ? program : `${program} ${tests?.name}`,
      lacks: (await lacking("php", env)) ?? (isGlobal ? await lacking("phpunit", env) : dependencies),
    });
  }
  return suites;
};
