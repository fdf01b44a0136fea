import type { Settings } from "../options/contract.js";
import { absolute, type RunPlace } from "../store/location.js";
import type { AgentStep } from "../workflow/workflow.js";
import type { RunWorkspace } from "../workspace/contract.js";
import { createPolicy, type Policy, type PolicyOptions, parseToolRules } from "../workspace/policy/index.js";

function createRunPolicy(place: RunPlace, workspace: RunWorkspace, usersLoss?: PolicyOptions["usersLoss"]): Policy {
  const { root, env, settings } = place;
  return createPolicy({
    root,
    env,
    tempDir: workspace.tempDir,
    resolvePath: workspace.files.resolve,
    writablePaths: settings.writablePaths.map((path) => absolute(place, path)),
    closedPaths: workspace.closedPaths,
    memoryFile: absolute(place, settings.memoryFile),
    sandboxed: workspace.sandbox.active,
    allowed: settings.allowedTools && parseToolRules(settings.allowedTools),
    disallowed: parseToolRules(settings.disallowedTools),
    usersLoss,
  });
}

/** A step's rules only ever narrow the run's. */
export function createStepPolicy(
  place: RunPlace,
  workspace: RunWorkspace,
  { tools, disallowedTools = [] }: AgentStep,
  usersLoss: PolicyOptions["usersLoss"],
): Policy {
  const under = (rules: Partial<Settings>): Policy =>
    createRunPolicy({ ...place, settings: { ...place.settings, ...rules } }, workspace, usersLoss);
  const ofRun = under({ disallowedTools: [...place.settings.disallowedTools, ...disallowedTools] });
  if (!tools) return ofRun;
  const ofStep = under({ allowedTools: tools });
  return {
    offers: (...tool) => ofRun.offers(...tool) && ofStep.offers(...tool),
    judge: async (call) => (await ofRun.judge(call)) ?? ofStep.judge(call),
  };
}

/**
 * A list that the user gave may name checks that the model could not run itself. One that the run may have written
 * must not become a way around the user's rules.
 */
export function createCheckPolicy(place: RunPlace, workspace: RunWorkspace, isUsers: boolean): Policy {
  const disallowedTools = parseToolRules(place.settings.disallowedTools).flatMap(({ pattern, text }) =>
    pattern ? text : [],
  );
  const rules = isUsers ? { allowedTools: undefined, disallowedTools } : {};
  return createRunPolicy({ ...place, settings: { ...place.settings, ...rules } }, workspace);
}
