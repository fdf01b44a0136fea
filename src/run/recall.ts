// Reads a run that is to go on, with its secrets back in place of their masks.
import { headerLogins } from "../../providers/headers.js";
import { Conversations } from "../agent/conversation.js";
import { runLayout } from "../journal/layout.js";
import { mapStrings } from "../journal/masking.js";
import { kindOf } from "../journal/references.js";
import type { RunSpec } from "../journal/spec.js";
import type { RunState } from "../journal/state.js";
import { Unmasker } from "../journal/unmask.js";
import type { Given, OptionName } from "../options/contract.js";
import { flagName, OPTIONS, optionsWhere } from "../options/table.js";
import type { Resources } from "../options/validate.js";
import { openTasks } from "../plan/task-source.js";
import { loadRun, type StoredRun } from "../store/runs.js";
import { sealOf } from "../store/state-folder.js";
import { abbreviate, formatList } from "../units.js";
import { UsageError } from "../usage-error.js";
import { allSteps } from "../workflow/steps.js";
import { findSecrets } from "../workspace/secrets.js";
import type { Session } from "./launch.js";

/** These are only shown, to a model or a person, who would see a mask anyway. Every other string is carried out. */
const PROSE = ["prompt", "description", "rules", "name", "title", "reason"];

/** Options that repeat nothing of the journal, and whose secrets it must not be able to ask for. */
const UNRELATED: readonly string[] = [...optionsWhere((row) => row.belongs === "secret"), "prompt"];

export interface RecalledRun extends StoredRun {
  conversations: Conversations;
  /** It was recorded in another folder or on another machine. */
  isCopy: boolean;
  /** Throws if going on with this description would carry out a mask. */
  refuseMasks(spec: Pick<RunSpec, "goal" | "workflow" | "settings" | "git">): void;
}

/** `root` is where the run works. `given` are options that the user has just given, which may repeat a secret. So may their `own` settings. */
export async function recallRun(
  session: Session,
  resources: Resources,
  root: string,
  given: object,
  own: Given = {},
): Promise<RecalledRun> {
  const { runId, secrets } = session;
  const { apiKey = "", env, root: home } = resources;
  // One of these is put back only where its digest shows that the mask stood for it.
  const written = [given as Given, own].flatMap(({ headers, apiKeyCommand = "" }) => [
    ...headerLogins(headers),
    ...apiKeyCommand.split(/[\s"']+/),
  ]);
  const masker = await findSecrets({ root, env, secrets: [apiKey, ...secrets, ...written], passEnv: [] });
  const seal = await sealOf(runLayout(home, runId).dir);
  const unmasker = new Unmasker(masker, seal);
  const read = async (): Promise<StoredRun & { conversations: Conversations }> => {
    const conversations = new Conversations();
    unmasker.lost.clear();
    const stored = await loadRun(home, runId, conversations.apply.bind(conversations), unmasker.unmask.bind(unmasker));
    conversations.markStored();
    return { ...stored, conversations };
  };

  let run = await read();
  if (unmasker.lost.size > 0) {
    unmasker.learn(Object.fromEntries(Object.entries(given).filter(([name]) => !UNRELATED.includes(name))), true);
    unmasker.learn(run.state.spec);
    run = await read();
  }
  if (unmasker.lost.size > 0) {
    unmasker.learn(await readSources(run.state.spec, resources, root));
    run = await read();
  }
  secrets.push(...unmasker.secrets);
  return {
    ...run,
    isCopy: run.state.spec.seal !== seal,
    refuseMasks: (spec) => refuseMasks(run.state, spec, unmasker.lost),
  };
}

/** The run's workflow, task lists and branches as they now are, where they can be read. */
async function readSources({ git, goal, workflow }: RunSpec, { definition, env, root: home }: Resources, root: string) {
  const { completionPromise: promise, promiseMode, vars = {} } = goal;
  const source = definition ?? goal.workflow;
  const { loadWorkflow } = await import("../workflow/load.js");
  const lists = [goal.tasks, ...allSteps(workflow).map((step) => (step.kind === "each" ? step.tasks : undefined))];
  const readings = [
    source && loadWorkflow(source, { root: home, vars, promise, promiseMode }),
    git && readBranches(root, env),
    ...lists.map(async (path) => path && !path.startsWith("github:") && (await openTasks(path, { root, env })).read()),
  ];
  return (await Promise.allSettled(readings)).map((reading) => reading.status === "fulfilled" && reading.value);
}

async function readBranches(root: string, env: Resources["env"]): Promise<object> {
  const { askGit, openProject } = await import("../git/index.js");
  const project = await openProject(root, env);
  const names = project && (await askGit(project, ["for-each-ref", "--format=%(refname:short)", "refs/heads"]));
  return { branch: names?.split("\n"), base: names?.split("\n") };
}

function refuseMasks(state: RunState, spec: object, lost: ReadonlyMap<string, string[]>): void {
  const ofTasks = Object.values(state.flows).flatMap(({ assignment }) => assignment?.task.checks ?? []);
  mapStrings({ ...spec, list: { checks: [...ofTasks, ...state.listChecks] } }, (text, path) => {
    const names = lost.get(text);
    const kind = kindOf(path);
    // A variable's value is already in the steps that use it.
    if (!names || PROSE.includes(kind) || kind.startsWith("vars.")) return text;
    const [part, option = ""] = path.map(String);
    // What `auto` found is among the checks too.
    if (option === "auto") return text;
    const isOption = (part === "goal" || part === "settings") && Object.hasOwn(OPTIONS, option);
    const shown = isOption && option === "headers" ? `${path.at(-1)}: ${text}` : text;
    throw missingSecret(state.runId, shown, names, isOption ? flagName(option as OptionName) : undefined);
  });
}

function missingSecret(runId: string, masked: string, variables: readonly string[], flag?: string): UsageError {
  const ways = [
    variables.length > 0 && `set ${formatList(variables)} as it was, in the environment or in .env`,
    flag && `give --${flag} again with the real value`,
  ].filter(Boolean);
  const fix = ways.join(", or ") || "set the variable that held it, or repeat the --var that did";
  return new UsageError(
    `Run ${runId} needs a secret that its journal does not keep, in \`${abbreviate(masked, 200)}\`. Nothing was run. To go on, ${fix}. Otherwise start a new run: the files stay as they are.`,
  );
}
