import type { Detector, TestSuite } from "../contract.js";
import { downFrom, has, hasFileLike } from "../folders.js";
import { lacking, pathWord } from "../shell.js";
import type { Tree } from "../tree.js";
import { Installation } from "./installation.js";
import { isMember, type Package, readPackages, runScript, testScriptOf } from "./package.js";
import { collects, delegates, runnerOf, startsScript } from "./reach.js";
import { type ScriptCommand, stepsOf } from "./steps.js";

const BROWSER =
  /\b(?:playwright test|cypress (?:run|open)|wdio|nightwatch|testcafe|protractor|start-server-and-test|ng e2e|detox test)\b/;
const TEST_FILE = /\.(?:test|spec)\.[mc]?[jt]sx?$/;

interface Tested {
  pkg: Package;
  script?: string;
  steps: ScriptCommand[];
}

export const node: Detector = async (tree, env) => {
  const installation = new Installation();
  const all = (await readPackages(tree)).map((pkg): Tested => {
    const script = testScriptOf(pkg);
    return { pkg, script, steps: script ? stepsOf(pkg, script) : [] };
  });
  const byFolder = new Map(all.map((each) => [each.pkg.folder, each]));
  const suites: TestSuite[] = [];
  const running = new Set<Tested>();
  for (const tested of all) {
    const { pkg, script, steps } = tested;
    const { folder } = pkg;
    const around = folder.above.flatMap((each) => byFolder.get(each) ?? []);
    const outers = around.filter((each) => running.has(each));
    const browserScript = [...pkg.scripts].find(([name, text]) => name !== script && isBrowserRun(text))?.[0];
    const isReached = await isReachedBy(tree, outers, tested);
    if (isReached && !browserScript) continue;

    const manager = await installation.manager(folder.onDisk);
    const install = `its dependencies are not installed. Run \`${manager} install\``;
    const workspace = around.find((outer) => isMember(outer.pkg, pkg));
    const isReady =
      (await installation.isInstalled(pkg)) && (!workspace || (await installation.isInstalled(workspace.pkg)));
    const base = {
      ecosystem: "node",
      folder,
      isMember: workspace !== undefined,
      lacks: (await lacking(manager, env)) ?? (isReady ? undefined : install),
    };
    const needsBrowser = usesBrowser(tested);
    if (browserScript && !needsBrowser) {
      const command = runScript(manager, pathWord(browserScript));
      suites.push({ ...base, command, refusal: "it needs a browser and a server. Add it with --check" });
    }
    if (isReached) continue;

    if (script) {
      // The members are run one by one instead, so that only those that need a browser are left out.
      const startsBrowser = (inner: Tested): boolean => usesBrowser(inner) && starts(tested, inner);
      if (steps.every(delegates) && all.some(startsBrowser)) continue;
      running.add(tested);
      suites.push({ ...base, command: runScript(manager, script), needsBrowser });
      continue;
    }
    const own = downFrom(folder, (inner) => has(inner, "package.json"));
    if (browserScript || has(folder, "deno.json", "deno.jsonc") || !hasFileLike(own, TEST_FILE)) continue;
    // A script above that cannot be seen through may well run these.
    if (outers.some((outer) => !outer.steps.every(delegates))) continue;
    if (manager !== "bun") {
      const refusal = "it has test files and no test script. Add one to package.json";
      suites.push({ ...base, command: `${manager} test`, refusal });
      continue;
    }
    tested.steps = [{ words: ["bun", "test"], text: "bun test" }];
    running.add(tested);
    suites.push({ ...base, command: "bun test" });
  }
  return suites;
};

function isBrowserRun(script: string): boolean {
  return BROWSER.test(script) && !/ open\b|--ui\b|--debug\b|--update/.test(script);
}

function usesBrowser({ steps }: Tested): boolean {
  return steps.some(({ text }) => BROWSER.test(text));
}

function starts(outer: Tested, { pkg, script }: Tested): boolean {
  if (!script || !pkg.folder.above.includes(outer.pkg.folder)) return false;
  return outer.steps.some((step) => startsScript(outer.pkg, step, pkg, script));
}

async function isReachedBy(tree: Tree, outers: readonly Tested[], inner: Tested): Promise<boolean> {
  const runners = inner.steps.flatMap((step) => runnerOf(step) ?? []);
  for (const outer of outers) {
    if (starts(outer, inner)) return true;
    for (const step of outer.steps) {
      const isSameRunner = !inner.script || (runners.length > 0 && runners.every((it) => it === runnerOf(step)));
      if (isSameRunner && (await collects(tree, outer.pkg, step, inner.pkg))) return true;
    }
  }
  return false;
}
