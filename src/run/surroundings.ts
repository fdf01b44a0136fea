import { existsSync } from "node:fs";
import { delimiter, isAbsolute, join, relative, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import type { Checkpoints } from "../checkpoints/contract.js";
import { openCheckpoints } from "../checkpoints/index.js";
import { isOwnWorktree } from "../git/paths.js";
import { trackedIn } from "../git/repository.js";
import { runLayout, STATE_FOLDER, stateLayout } from "../journal/layout.js";
import type { Settings } from "../journal/spec.js";
import { BUILTIN_TOOLS, type Supplies } from "../options/validate.js";
import type { Site } from "../store/location.js";
import { refuseOverlap } from "../store/overlap.js";
import { homeFolder, PROJECT_SETTINGS_FILES, userSettingsFolder } from "../store/state-folder.js";
import { UsageError } from "../usage-error.js";
import { agentSteps } from "../workflow/steps.js";
import type { AgentStep, Flow } from "../workflow/workflow.js";
import type { RunWorkspace } from "../workspace/contract.js";
import { openWorkspace } from "../workspace/index.js";
import {
  createPolicy,
  type Policy,
  parseToolRules,
  type ToolRule,
  unknownToolRules,
} from "../workspace/policy/index.js";

/** Where a run works, and under which settings. */
export interface Place extends Site, Pick<Supplies, "env"> {
  runId: string;
  settings: Settings;
  /** Hears of damaged checkpoints that were set aside. */
  warn?(text: string): void;
}

/** A run that is on record. */
export interface RunAddress extends Pick<Supplies, "root" | "env">, Pick<Place, "warn"> {
  runId: string;
}

export async function openRunWorkspace(
  place: Place,
  secrets: string[],
  isProtected: (path: string) => boolean,
): Promise<RunWorkspace> {
  const { root, env, settings } = place;
  return openWorkspace({
    root,
    env: isOwnWorktree(root) ? withOwnPythonPath(root, env) : env,
    secrets,
    passEnv: settings.passEnv.flatMap((names) => names.split(/[\s,]+/)),
    sandbox: settings.sandbox,
    network: settings.network,
    writablePaths: settings.writablePaths.map((path) => absolute(place, path)),
    // Test runners would find the tests in other runs' worktrees.
    hiddenPaths: [stateLayout(root).worktrees, ...settings.hiddenPaths.map((path) => absolute(place, path))],
    readOnlyPaths: [
      stateLayout(root).dir,
      userSettingsFolder(env),
      ...(await ownCodeIn(root)),
      ...PROJECT_SETTINGS_FILES.map((name) => join(root, name)),
    ],
    memoryFile: absolute(place, settings.memoryFile),
    isProtected,
    trackedIn: (folder) => trackedIn(root, folder),
    outputDir: runLayout(place.home, place.runId).output,
  });
}

/** A project that was installed with `pip install -e` would be imported from the user's folder, not the worktree. */
function withOwnPythonPath(root: string, env: Place["env"]): Place["env"] {
  if (!["pyproject.toml", "setup.py"].some((name) => existsSync(join(root, name)))) return env;
  const source = existsSync(join(root, "src")) ? join(root, "src") : root;
  return { ...env, PYTHONPATH: [source, env.PYTHONPATH].filter(Boolean).join(delimiter) };
}

/** When agentloop is installed in the project, the model must not rewrite the code that holds its keys and runs unconfined. */
async function ownCodeIn(root: string): Promise<string[]> {
  const installed = /^.*\/node_modules\/agentloop(?=\/)/.exec(fileURLToPath(import.meta.url))?.[0];
  if (!installed?.startsWith(root + sep)) return [];
  const ripgrep = await import("@vscode/ripgrep").then(
    ({ rgPath }) => [join(rgPath, "../.."), join(installed, "../@vscode/ripgrep")],
    () => [],
  );
  return [installed, ...ripgrep];
}

/** The first save shows which folders below have runs of their own, so it is refused if one is at work. */
export async function openRunCheckpoints(place: Place): Promise<Checkpoints> {
  const { root, env, runId, settings, warn } = place;
  const memoryFile = relative(root, absolute(place, settings.memoryFile));
  const isInside = !isAbsolute(memoryFile) && memoryFile.split(sep)[0] !== "..";
  const exclude = isInside ? [STATE_FOLDER, memoryFile] : [STATE_FOLDER];
  const checkpoints = await openCheckpoints({
    root,
    storeDir: place.worktree ? runLayout(place.home, runId).checkpoints : stateLayout(root).checkpoints,
    runId,
    env,
    exclude,
    include: settings.protect,
    warn,
  });
  let isFirst = true;
  return {
    ...checkpoints,
    async save(label) {
      const saved = await checkpoints.save(label);
      if (isFirst) await refuseOverlap(place, await checkpoints.workspacesBelow());
      isFirst = false;
      return saved;
    },
  };
}

function createRunPolicy(place: Place, workspace: RunWorkspace): Policy {
  const { root, env, settings } = place;
  return createPolicy({
    root,
    env,
    tempDir: workspace.tempDir,
    writablePaths: settings.writablePaths.map((path) => absolute(place, path)),
    memoryFile: absolute(place, settings.memoryFile),
    sandboxed: workspace.sandbox.active,
    allowed: settings.allowedTools && parseToolRules(settings.allowedTools),
    disallowed: parseToolRules(settings.disallowedTools),
  });
}

/** A step's rules only ever narrow the run's. */
export function createStepPolicy(
  place: Place,
  workspace: RunWorkspace,
  { tools, disallowedTools = [] }: AgentStep,
): Policy {
  const under = (rules: Partial<Settings>): Policy =>
    createRunPolicy({ ...place, settings: { ...place.settings, ...rules } }, workspace);
  const ofRun = under({ disallowedTools: [...place.settings.disallowedTools, ...disallowedTools] });
  if (!tools) return ofRun;
  const ofStep = under({ allowedTools: tools });
  return {
    offers: (name) => ofRun.offers(name) && ofStep.offers(name),
    judge: async (call) => (await ofRun.judge(call)) ?? ofStep.judge(call),
  };
}

/**
 * A list that the user gave may name checks that the model could not run itself. One that the run may have written
 * must not become a way around the user's rules.
 */
export function createCheckPolicy(place: Place, workspace: RunWorkspace, isUsers: boolean): Policy {
  const disallowedTools = parseToolRules(place.settings.disallowedTools).flatMap(({ pattern, text }) =>
    pattern ? text : [],
  );
  const rules = isUsers ? { allowedTools: undefined, disallowedTools } : {};
  return createRunPolicy({ ...place, settings: { ...place.settings, ...rules } }, workspace);
}

/** A mistyped name would leave open the very door that the user meant to shut. */
export function checkToolRules(settings: Settings, { tools }: Supplies, workflow: Flow = { steps: [] }): void {
  const names = [...BUILTIN_TOOLS, ...tools.map(({ name }) => name)];
  // Rules for MCP tools are checked once the servers have listed them.
  const rules = toolRules(settings, workflow).filter(({ name }) => !name.startsWith("mcp__"));
  const [unknown] = unknownToolRules(rules, names);
  if (unknown) throw new UsageError(`The tool rule "${unknown}" names no tool. The tools are ${names.join(", ")}.`);
}

export function toolRules({ allowedTools = [], disallowedTools }: Settings, workflow: Flow): ToolRule[] {
  const ofSteps = agentSteps(workflow).flatMap((step) => [...(step.tools ?? []), ...(step.disallowedTools ?? [])]);
  return parseToolRules([...allowedTools, ...disallowedTools, ...ofSteps]);
}

export function absolute({ root, env }: Pick<Place, "root" | "env">, path: string): string {
  return path === "~" || path.startsWith("~/") ? join(homeFolder(env), path.slice(1)) : resolve(root, path);
}
