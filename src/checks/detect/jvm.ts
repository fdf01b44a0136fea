import { join } from "node:path";
import type { Environment } from "../../workspace/contract.js";
import { isProgram } from "../../workspace/disk.js";
import type { Detector, TestSuite } from "./contract.js";
import { downFrom, has, holding, pathFrom, resolveIn, upFrom } from "./folders.js";
import { lacking } from "./shell.js";
import type { Folder } from "./tree.js";

const SETTINGS = ["settings.gradle", "settings.gradle.kts"];

export const maven: Detector = async (tree, env) => {
  const projects = holding(tree, "pom.xml");
  const modules = new Set<string>();
  for (const folder of projects) {
    const pom = (await tree.read(folder, "pom.xml")).replace(/<!--.*?(?:-->|$)/gs, "");
    for (const [, path = ""] of pom.matchAll(/<(?:module|subproject)>([^<]+)</g))
      modules.add(resolveIn(folder, path.trim().replace(/\/[^/]*\.xml$/, "")));
  }
  const suites: TestSuite[] = [];
  for (const folder of projects.filter((each) => each === tree.root || !modules.has(each.path))) {
    const { program, lacks } = await wrapperOr(folder, "mvnw", "mvn", env);
    // Modules may lie beside their parent, so a parent is taken to have tests.
    const isEmpty = !hasTests(folder) && !(await tree.read(folder, "pom.xml")).includes("<module>..");
    suites.push({ ecosystem: "maven", folder, command: `${program} -B test`, isEmpty, lacks });
  }
  return suites;
};

export const gradle: Detector = async (tree, env) => {
  const suites: TestSuite[] = [];
  for (const folder of holding(tree, "build.gradle", "build.gradle.kts", ...SETTINGS)) {
    const isModule = !has(folder, ...SETTINGS) && folder.above.some((each) => has(each, ...SETTINGS));
    // With both, Maven runs the same tests.
    if (isModule || has(folder, "pom.xml")) continue;
    const { program, lacks } = await wrapperOr(folder, "gradlew", "gradle", env);
    suites.push({ ecosystem: "gradle", folder, command: `${program} test`, isEmpty: !hasTests(folder), lacks });
  }
  return suites;
};

function hasTests(folder: Folder): boolean {
  return downFrom(folder).some(({ name }) => /^tests?$|[a-z]Test$/.test(name));
}

async function wrapperOr(folder: Folder, wrapper: string, program: string, env: Environment) {
  const home = upFrom(folder).find((each) => has(each, wrapper));
  if (!home) return { program, lacks: await lacking(program, env) };
  const path = pathFrom(folder, home, wrapper);
  const direct = home === folder ? `./${path}` : path;
  return {
    program: (await isProgram(join(home.onDisk, wrapper))) ? direct : `sh ${path}`,
    lacks: env.JAVA_HOME ? undefined : await lacking("java", env),
  };
}
