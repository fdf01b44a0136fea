import { filesLike, has, hasText, upFrom } from "../folders.js";
import { withoutComments } from "../read.js";
import { FOREIGN, type Folder, TEST_FOLDER, type Tree } from "../tree.js";

export const PYTEST_FILE = /^(?:test_.*|.*_test|conftest)\.py$/;
export const TEST_FILE = /^(?:test_.*|.*_test|tests?|conftest)\.py$/;
const CONFIGS = ["pytest.toml", "pytest.ini", "pyproject.toml", "tox.ini", "setup.cfg"];

export async function configOf(tree: Tree, folder: Folder): Promise<string> {
  return withoutComments((await Promise.all(CONFIGS.map((name) => tree.read(folder, name)))).join("\n"));
}

export async function namesPytest(tree: Tree, folder: Folder): Promise<boolean> {
  return has(folder, "pytest.ini", "pytest.toml") || (await configOf(tree, folder)).includes("pytest");
}

/** Each project's folder, the outer ones first, with its folders that hold tests. */
export async function findProjects(tree: Tree): Promise<Map<Folder, Folder[]>> {
  const homes = new Set<Folder>();
  for (const folder of tree.folders) if (await isProject(tree, folder, homes)) homes.add(folder);
  const tested: Folder[] = [];
  for (const folder of tree.folders) if (await holdsTests(tree, folder)) tested.push(folder);

  const homeOf = (folder: Folder): Folder | undefined => upFrom(folder).find((each) => homes.has(each));
  const loose = new Set(tested.filter((folder) => !homeOf(folder)).map(looseHome));
  for (const folder of loose) if (!folder.above.some((each) => loose.has(each))) homes.add(folder);

  const projects = new Map(tree.folders.filter((each) => homes.has(each)).map((each) => [each, [] as Folder[]]));
  for (const folder of tested) projects.get(homeOf(folder) ?? tree.root)?.push(folder);
  return projects;
}

async function isProject(tree: Tree, folder: Folder, homes: ReadonlySet<Folder>): Promise<boolean> {
  if (TEST_FOLDER.test(folder.name) || (folder !== tree.root && has(folder, "__init__.py"))) return false;
  if (has(folder, "pyproject.toml", "setup.py", "pytest.ini", "pytest.toml")) return true;
  const outer = folder.above.find((each) => homes.has(each));
  if (has(folder, "manage.py")) return !outer || !(await namesPytest(tree, outer));
  return !outer && has(folder, "setup.cfg", "tox.ini", "requirements.txt", "Pipfile");
}

/** In the usual places the name is enough. Elsewhere a test_data.py may be anything. */
async function holdsTests(tree: Tree, folder: Folder): Promise<boolean> {
  const names = filesLike(folder, TEST_FILE);
  if (names.length === 0) return false;
  const isUsual = folder === tree.root || upFrom(folder).some(({ name }) => /^tests?$/.test(name));
  if (isUsual && names.some((name) => PYTEST_FILE.test(name))) return true;
  return hasText(tree, [folder], TEST_FILE, /^[ \t]*(?:async )?def test/m);
}

/** Where tests with no manifest above them can import their code from. */
function looseHome(folder: Folder): Folder {
  const start = upFrom(folder).findLast(({ name }) => TEST_FOLDER.test(name))?.above[0] ?? folder;
  return upFrom(start).find((each) => !has(each, "__init__.py") || FOREIGN.test(each.name)) ?? start;
}
