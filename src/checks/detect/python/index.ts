import type { Environment } from "../../../workspace/contract.js";
import type { Detector, TestSuite } from "../contract.js";
import { has, hasFileLike, hasText, looksIn, pathFrom, upFrom } from "../folders.js";
import { lacking, pathWord } from "../shell.js";
import type { Folder, Tree } from "../tree.js";
import { configOf, findProjects, namesPytest, PYTEST_FILE, TEST_FILE } from "./projects.js";
import { installedPytest, interpreter, inVenv } from "./tools.js";

export const python: Detector = async (tree, env) => {
  const projects = await findProjects(tree);
  const suites: TestSuite[] = [];
  const covered = new Set<Folder>();
  for (const [folder, tested] of projects) {
    if (covered.has(folder)) continue;
    const wantsPytest = await namesPytest(tree, folder);
    if (tested.length === 0 && !wantsPytest) continue;
    const inner = [...projects].flatMap(([each, tests]) => (tests.length && each.above.includes(folder) ? each : []));
    const paths = testPaths(await configOf(tree, folder));
    const listed = inner.filter((each) => paths.some((path) => looksIn(path, pathFrom(folder, each))));
    for (const each of listed) covered.add(each);
    const isEmpty = tested.length + listed.length === 0;

    const plain = wantsPytest ? undefined : await withoutPytest(tree, folder, tested, env);
    if (plain) {
      const lacks = plain.startsWith("python3 ") ? await lacking("python3", env) : undefined;
      suites.push({ ecosystem: "python", folder, command: plain, lacks });
      continue;
    }
    const pytest = await installedPytest(folder, env);
    // Projects inside have settings and environments of their own.
    const apart = paths.length > 0 ? [] : inner.filter((each) => !each.above.some((it) => inner.includes(it)));
    const ignores = apart.map((each) => ` --ignore=${pathWord(pathFrom(folder, each))}`).join("");
    const lacks = pytest ? undefined : "pytest is not installed. Install it with the project's dependencies";
    suites.push({ ecosystem: "python", folder, command: `${pytest ?? "python3 -m pytest"}${ignores}`, isEmpty, lacks });
  }
  return suites;
};

function testPaths(config: string): string[] {
  const [, array, lines] = /^testpaths *= *(?:\[([^\]]*)|(.*(?:\n[ \t]+\S.*)*))/m.exec(config) ?? [];
  return (array ?? lines ?? "").split(/[\s,"']+/).filter(Boolean);
}

/** Django's runner, or unittest's where pytest is absent or would not find the files. */
async function withoutPytest(tree: Tree, folder: Folder, tested: Folder[], env: Environment) {
  const needsPytest = /^(?:import pytest|from pytest|(?:async )?def test)/m;
  if (has(folder, "conftest.py") || hasFileLike(tested, /^conftest\.py$/)) return undefined;
  if (await hasText(tree, tested, TEST_FILE, needsPytest, false)) return undefined;
  const program = await interpreter(folder, env);
  if (/django/i.test(await tree.read(folder, "manage.py"))) return `${program} manage.py test`;

  // A pytest outside the project's environment cannot import the project's dependencies.
  const isAbsent = program === "python3" ? !(await installedPytest(folder, env)) : !(await inVenv(folder, "pytest"));
  if (!isAbsent && hasFileLike(tested, PYTEST_FILE)) return undefined;
  if (!(await hasText(tree, tested, TEST_FILE, /\bunittest\b|TestCase\b/))) return undefined;
  // unittest would pass over a plain class without a word.
  if (await hasText(tree, tested, TEST_FILE, /^class Test\w*(?<!Mixin|Base):/m, false)) return undefined;
  // Discovery goes down only through packages.
  const starts = tested.map((each) => upFrom(each).find((it) => it === folder || !has(it, "__init__.py")) ?? folder);
  const pattern = hasFileLike(tested, /_test\.py$/) ? " -p '*test*.py'" : "";
  return [...new Set(starts)]
    .map((start) => (start === folder ? "" : ` -s ${pathWord(pathFrom(folder, start))}`))
    .map((start) => `${program} -m unittest discover -v${start}${pattern}`)
    .join(" && ");
}
