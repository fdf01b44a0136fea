// The one way into a run, whether it is new, resumed or the member of another.
import { basename, join, relative, resolve, sep } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { builtinTools } from "../../tools/index.js";
import type { Members } from "../actions/contract.js";
import { Conversations } from "../agent/conversation.js";
import { readInstructions } from "../agent/instructions/index.js";
import { ensureMemory } from "../agent/memory.js";
import { readReferences } from "../agent/system-prompt.js";
import { shareOfWindow } from "../agent/window.js";
import { Stopwatch } from "../awake-time.js";
import { protectedMatcher } from "../checks/protect.js";
import { Authorship } from "../engine/authorship/index.js";
import { replaceChecks } from "../engine/begin.js";
import type { RunContext } from "../engine/context.js";
import { failure } from "../engine/control.js";
import { ListGuard } from "../engine/list-guard.js";
import { listKeeper } from "../engine/put-back.js";
import { watchHead } from "../git/head.js";
import { runLayout, stateLayout } from "../journal/layout.js";
import { JOURNAL_START } from "../journal/reader.js";
import { createRecorder, type Recorder } from "../journal/recorder.js";
import { SecretKeeper } from "../journal/references.js";
import type { GitStart } from "../journal/spec.js";
import { JournalWriter } from "../journal/writer.js";
import { planMcp } from "../mcp/wanted.js";
import { Budget } from "../money/budget.js";
import { PendingCharges } from "../money/pending.js";
import { type Models, planAllModels } from "../plan/models.js";
import { notices, type RunPlan } from "../plan/new-run.js";
import { keepOpen } from "../plan/task-source.js";
import { openRunCheckpoints } from "../store/checkpoints.js";
import { absolute, type RunLocation, type RunPlace } from "../store/location.js";
import { lostSpend } from "../store/lost-spend.js";
import { sealOf } from "../store/state-folder.js";
import { UsageError } from "../usage-error.js";
import type { Attempt } from "../workspace/sandbox/trial.js";
import { MASK } from "../workspace/secrets.js";
import { gitHubSecrets } from "./gh-token.js";
import { findInheritedEdits } from "./inherited-edits.js";
import type { Session } from "./launch.js";
import { createCheckPolicy, createStepPolicy } from "./policy.js";
import type { RecalledRun } from "./recall.js";
import { judgeSandbox } from "./sandbox-faults.js";
import { arrangeTracing } from "./tracing.js";
import { watchInbox, watchRecord } from "./watch.js";
import { openRunWorkspace } from "./workspace.js";

const detection = () => import("../checks/detect/index.js");

export interface ReadyWorkspace {
  location: RunLocation;
  git?: GitStart;
  notices?: string[];
  /** What can be done to the files only once the sandbox is there, such as a checkout's filters. */
  complete?(context: RunContext): Promise<void>;
}

interface Opening {
  /** Called once nothing in the plan is left to refuse. After it, this process holds the workspace's lock. */
  workspace(): Promise<ReadyWorkspace>;
  stored?: RecalledRun;
  /** Of the run that starts this one. */
  budget?: Budget;
}

export async function openRun(session: Session, plan: RunPlan, opening: Opening): Promise<RunContext> {
  const { stored, workspace } = opening;
  const { goal, settings, workflow } = plan;
  stored?.refuseMasks({ goal, workflow, settings, git: stored.state.spec.git });
  const models = await planAllModels(plan, session.control.halted);
  const ready = await workspace();
  const facts = [...plan.facts, ...notices(ready.notices ?? [])];
  const context = await connectParts(session, { ...plan, facts, settings: models.settings }, models, ready, opening);
  await ready.complete?.(context);
  if (stored) await catchUp(context, stored).catch((error) => session.control.cancel(failure(error)));
  return context;
}

/** Takes in what has happened to the files and the checks since the run's last process ended. */
async function catchUp(context: RunContext, { aliveUntil, isCopy, state }: RecalledRun): Promise<void> {
  const scope = Object.keys(state.progress).at(-1) ?? "";
  await (isCopy ? context.listGuard.forget() : context.listGuard.recover(listKeeper(context, scope, aliveUntil)));
  await context.authorship.recover(aliveUntil);
  const { checks, parent } = context.recorder.state.spec.goal;
  const before = state.spec.goal.checks;
  if (!parent && checks.join("\0") !== before.join("\0")) await replaceChecks(context, before);
}

async function connectParts(
  session: Session,
  plan: RunPlan,
  models: Models,
  { complete, git, location }: ReadyWorkspace,
  { budget, stored }: Opening,
): Promise<RunContext> {
  const { control, hooks, runId } = session;
  const { goal, resources, settings, workflow } = plan;
  const { env } = resources;
  const { home, root, worktree } = location;
  const place: RunPlace = { ...location, env, runId, settings };
  const layout = runLayout(home, runId);
  const notify = (text: string): void => recorder.emit("", { type: "notice", text });
  const caution = (text: string): void => recorder.emit("", { type: "notice", text, caution: true });

  session.secrets.push(...(await gitHubSecrets(goal, workflow, resources)));
  const isProtected = protectedMatcher(settings.protect);
  const mcp = await planMcp(resources);
  const keys = [...models.keys, ...session.secrets];
  // Until the journal is open, what the store has to say waits with the opening facts.
  let warn = (text: string): void => void plan.facts.push(...notices([text], true));
  const checkpoints = await openRunCheckpoints({ ...place, warn: (text) => warn(text) });
  // Git works on the first checkpoint while the sandbox is tried and the SDK loads, unless files may still change.
  const saving = stored || complete || mcp?.servers.length ? undefined : checkpoints.saveAhead();
  session.defer(async () => saving);
  const faults: Attempt[] = [];
  const secrets = [...keys, ...(mcp?.secrets ?? [])];
  const workspace = await openRunWorkspace(place, secrets, isProtected, (fault) => faults.push(fault));
  models.onKey(workspace.masker.add);
  const readHead = watchHead(root, env.PATH);
  // So that its answer is there for the first request.
  const heading = readHead().catch(() => {});
  session.defer(() => heading.then(() => {}));
  if (saving) models.preload();
  let members: Promise<Members> | undefined;
  let released: Promise<unknown> | undefined;
  const release = async (): Promise<void> => {
    released ??= Promise.all([workspace.close(), models.close(), members?.then(({ stopAll }) => stopAll())]);
    await released;
  };
  session.defer(release);
  if (plan.unsandboxedError && !workspace.sandbox.active) throw new UsageError(plan.unsandboxedError);

  const memoryFile = absolute(place, settings.memoryFile);
  await ensureMemory(workspace, memoryFile).catch((error: Error) => {
    throw new UsageError(`The memory file cannot be used. ${error.message} Choose another with --memory-file.`);
  });
  // A member's sandbox is like its parent's.
  if (!goal.parent) for (const text of await judgeSandbox(workspace, faults)) warn(text);
  const around = { signal: control.halted, place, keys, workflow, ownTools: resources.tools };
  const servers = mcp?.servers.length ? await (await import("../mcp/open.js")).openServers(mcp, around) : undefined;
  if (servers) session.defer(servers.close);
  const outsideTools = [...resources.tools, ...(servers?.tools ?? [])];

  const conversations = stored?.conversations ?? new Conversations();
  hooks.add({ onEvent: conversations.apply.bind(conversations), approve: resources.approve });
  const { providerId } = models;
  const seal = await sealOf(layout.dir);
  const spec = { goal, workflow, settings, git, deadline: plan.deadline, providerId, sandbox: workspace.sandbox, seal };
  const keeper = new SecretKeeper(workspace.masker, seal);
  const lost = stored ? await lostSpend(home, stored.state) : [];
  const { recorder, writer } = await openJournal(session, layout.journal, keeper, stored);
  recorder.emit("", stored ? { type: "run.resumed", spec } : { type: "run.started", format: 1, spec });
  const opening: RunPlan["facts"] = [
    ...lost,
    ...notices([...(mcp?.notices ?? []), ...(servers?.notices ?? [])]),
    ...plan.facts,
  ];
  for (const { scope = "", ...fact } of opening) recorder.emit(scope, fact);
  warn = caution;
  workspace.withheld.listener = (text) => recorder.emit("", { type: "notice", text, withheld: true });
  const pendingCharges = new PendingCharges(layout.pendingCharges);
  session.defer(() =>
    writer.flush().then(
      () => pendingCharges.close(true),
      () => pendingCharges.close(false),
    ),
  );
  const tracing = await arrangeTracing(session, resources, recorder, workspace.mask);

  const inWorkspace = (path: string): string =>
    path.startsWith(home + sep) ? relative(home, path) : path.startsWith("..") ? resolve(home, path) : path;
  const tasksPath = goal.tasks && inWorkspace(goal.tasks);
  const listGuard = new ListGuard(layout.listGuard);
  const openTasks = keepOpen({
    root,
    home,
    env,
    trustAuthors: settings.trustAuthors,
    signal: control.cancelled,
    state: () => recorder.state,
    wait(delayMs, what) {
      recorder.emit("", { type: "wait.started", reason: "action", delayMs, what });
      return sleep(delayMs, undefined, { signal: control.halted });
    },
  });
  const snapshot = layout.memorySnapshot;
  const archive = join(stateLayout(home).memoryArchive, basename(memoryFile));

  const context: RunContext = {
    recorder,
    control,
    hooks,
    conversations,
    routes: models.routes,
    budget: budget ?? new Budget(recorder, hooks.caps.bind(hooks)),
    pendingCharges,
    workspace,
    checkpoints,
    authorship: new Authorship({ recorder, checkpoints, root, env, workspace }),
    memory: { workspace, path: memoryFile, name: settings.memoryFile, snapshot, archive, notify },
    env,
    createTools: (window, cuts) => [
      ...builtinTools(workspace, { resultChars: () => shareOfWindow(window(), Infinity), cuts }),
      ...outsideTools,
    ],
    outsideTools: outsideTools.flatMap(({ name, readOnly }) => (readOnly ? [] : name)),
    policyFor: (step) => createStepPolicy(place, workspace, step, (discard) => context.authorship.lossBy(discard)),
    async openTasks({ tasks = tasksPath ?? "" }) {
      await listGuard.refuseIfGone(resolve(root, tasks));
      return openTasks(tasks);
    },
    tasksPath,
    refuseCheck: async (command, isUsersList) =>
      command.includes(MASK)
        ? "It holds a mask in place of a secret. Read the value from a variable or a file."
        : createCheckPolicy(place, workspace, isUsersList).judge({ name: "run_command", input: { command } }),
    members: () =>
      (members ??= import("./members.js").then(({ createMembers }) =>
        createMembers(context, { ...resources, spansTo: tracing?.inner }),
      )),
    listGuard,
    home,
    isProtected,
    detectChecks: async () => (await detection()).detectChecks(root, env),
    suggestCheck: async () => (await detection()).joinChecks(await context.detectChecks()),
    findInheritedEdits: async () => (worktree ? undefined : findInheritedEdits(context, runId)),
    resultsDir: layout.results,
    instructions: await readInstructions(workspace, notify),
    references: await readReferences(workspace, notify),
    readHead,
    readInbox: await watchInbox(session, layout.inbox, recorder, writer, watchRecord(session, home, writer)),
    async release() {
      await Promise.all([release(), servers?.close(), tracing?.flush()]);
    },
    journal: layout.journal,
    async leaveWorktree(isDone) {
      if (!worktree) return undefined;
      if (!isDone) return root;
      const { leaveWorktree } = await import("../store/worktree.js");
      await recorder.flush();
      return (await leaveWorktree(location, runId, env, caution)) ? undefined : root;
    },
  };
  return context;
}

async function openJournal(
  { defer, feed, hooks, runId }: Session,
  path: string,
  keeper: SecretKeeper,
  stored?: RecalledRun,
): Promise<{ recorder: Recorder; writer: JournalWriter }> {
  const { position = JOURNAL_START, state } = stored ?? {};
  const writer = await JournalWriter.open(path, position.offset);
  defer(() => writer.close());
  feed.readFrom({ path, from: position, flush: () => writer.flush() });
  const watch = new Stopwatch();
  defer(async () => watch.stop());
  const [awakeMs, onEvent] = [() => watch.elapsedMs(), hooks.onEvent.bind(hooks)];
  return { recorder: createRecorder({ runId, state, writer, feed, keeper, awakeMs, onEvent }), writer };
}
