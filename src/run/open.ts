import { basename, join, relative, resolve, sep } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { builtinTools } from "../../tools/index.js";
import type { Members } from "../actions/contract.js";
import type { Conversations } from "../agent/conversation.js";
import { ensureMemory } from "../agent/memory.js";
import { readProjectInstructions } from "../agent/system-prompt.js";
import { shareOfWindow } from "../agent/window.js";
import { Stopwatch } from "../awake-time.js";
import { protectedMatcher } from "../checks/protect.js";
import { Authorship } from "../engine/authorship/index.js";
import type { RunContext } from "../engine/context.js";
import { aborted } from "../engine/control.js";
import { failure } from "../engine/failure.js";
import { ListGuard } from "../engine/list-guard.js";
import { runLayout, stateLayout } from "../journal/layout.js";
import type { JournalPosition } from "../journal/reader.js";
import { createRecorder, type Recorder } from "../journal/recorder.js";
import { SecretKeeper } from "../journal/references.js";
import type { GitStart, Goal, RunSpec } from "../journal/spec.js";
import type { RunState } from "../journal/state.js";
import { JournalWriter } from "../journal/writer.js";
import { planMcp } from "../mcp/wanted.js";
import type { Resources } from "../options/validate.js";
import type { Models } from "../plan/models.js";
import { keepOpen } from "../plan/task-source.js";
import { openRunCheckpoints } from "../store/checkpoints.js";
import { readInbox } from "../store/inbox.js";
import type { RunLocation } from "../store/location.js";
import { absolute, type RunPlace } from "../store/location.js";
import { sealOf } from "../store/state-folder.js";
import { UsageError } from "../usage-error.js";
import type { Workflow } from "../workflow/workflow.js";
import type { RunWorkspace } from "../workspace/contract.js";
import { MASK } from "../workspace/secrets.js";
import { gitHubSecrets } from "./gh-token.js";
import { findInheritedEdits } from "./inherited-edits.js";
import type { Session } from "./launch.js";
import { createCheckPolicy, createStepPolicy } from "./policy.js";
import { watchRecord } from "./record-watch.js";
import { arrangeTracing } from "./tracing.js";
import { openRunWorkspace } from "./workspace.js";

const POLL_MS = 200;
const detection = () => import("../checks/detect/index.js");

export interface Blueprint {
  resources: Resources;
  location: RunLocation;
  git?: GitStart;
  models: Models;
  goal: Goal;
  workflow: Workflow;
  conversations: Conversations;
  /** Where the journal stands. A new run has no state yet. */
  position: JournalPosition;
  state?: RunState;
  /** Set when the checks came from a source that the user has not vouched for: the error if no sandbox holds them. */
  unsandboxedError?: string;
}

/** Wires up the parts of a new or resumed run and records its first fact. The caller holds the workspace's lock. */
export async function assemble(session: Session, blueprint: Blueprint): Promise<RunContext> {
  const { control, runId } = session;
  const { resources, models, conversations } = blueprint;
  const { env } = resources;
  const { home, root, worktree } = blueprint.location;
  const { settings } = models;
  const place: RunPlace = { ...blueprint.location, env, runId, settings };
  const layout = runLayout(home, runId);

  session.secrets.push(...(await gitHubSecrets(blueprint.goal, blueprint.workflow, resources)));
  const isProtected = protectedMatcher(settings.protect);
  const mcp = await planMcp(resources);
  const keys = [...models.keys, ...session.secrets];
  const workspace = await openRunWorkspace(place, [...keys, ...(mcp?.secrets ?? [])], isProtected);
  let crew: Promise<Members> | undefined;
  let released: Promise<unknown> | undefined;
  const release = async (): Promise<void> => {
    released ??= Promise.all([workspace.close(), models.close(), crew?.then(({ dismiss }) => dismiss())]);
    await released;
  };
  session.defer(release);
  if (blueprint.unsandboxedError && !workspace.sandbox.active) throw new UsageError(blueprint.unsandboxedError);

  const memoryFile = absolute(place, settings.memoryFile);
  await ensureMemory(workspace, memoryFile).catch((error: Error) => {
    throw new UsageError(`The memory file cannot be used. ${error.message} Choose another with --memory-file.`);
  });
  const checkpoints = await openRunCheckpoints({
    ...place,
    warn: (text) => recorder.emit("", { type: "notice", text, caution: true }),
  });
  const around = { signal: control.halted, place, keys, workflow: blueprint.workflow, ownTools: resources.tools };
  const servers = mcp?.servers.length ? await (await import("../mcp/open.js")).openServers(mcp, around) : undefined;
  if (servers) session.defer(servers.close);
  const { recorder, writer } = await openJournal(session, blueprint, workspace);
  const tracing = await arrangeTracing(session, resources, recorder, workspace.mask);
  const inWorkspace = (path: string): string =>
    path.startsWith(home + sep) ? relative(home, path) : path.startsWith("..") ? resolve(home, path) : path;
  const notify = (text: string): void => recorder.emit("", { type: "notice", text });
  [...(mcp?.notices ?? []), ...(servers?.notices ?? [])].forEach(notify);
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

  const context: RunContext = {
    recorder,
    control,
    conversations,
    routes: models.routes,
    workspace,
    checkpoints,
    authorship: new Authorship({ recorder, checkpoints, root, env, workspace }),
    memory: {
      workspace,
      path: memoryFile,
      name: settings.memoryFile,
      snapshot: layout.memorySnapshot,
      archive: join(stateLayout(home).memoryArchive, basename(memoryFile)),
      notify,
    },
    env,
    createTools: () => [
      ...builtinTools(workspace, shareOfWindow(settings.contextWindow, Infinity)),
      ...resources.tools,
      ...(servers?.tools ?? []),
    ],
    outsideTools: [...resources.tools, ...(servers?.tools ?? [])].flatMap(({ name, readOnly }) =>
      readOnly ? [] : name,
    ),
    policyFor: (step) => createStepPolicy(place, workspace, step),
    async openTasks({ tasks = inWorkspace(blueprint.goal.tasks ?? "") }) {
      await context.listGuard.refuseIfGone(resolve(root, tasks));
      return openTasks(tasks);
    },
    tasksPath: blueprint.goal.tasks && inWorkspace(blueprint.goal.tasks),
    refuseCheck: async (command, isUsersList) =>
      command.includes(MASK)
        ? "It holds a mask in place of a secret. Read the value from a variable or a file."
        : createCheckPolicy(place, workspace, isUsersList).judge({ name: "run_command", input: { command } }),
    crew: () =>
      (crew ??= import("./members.js").then(({ createMembers }) =>
        createMembers(context, { ...resources, spansTo: tracing?.inner }),
      )),
    listGuard: new ListGuard(layout.listGuard),
    approve: resources.approve,
    isProtected,
    detectChecks: async () => (await detection()).detectChecks(root, env),
    suggestCheck: async () => (await detection()).joinChecks(await context.detectChecks()),
    findInheritedEdits: async () => (worktree ? undefined : findInheritedEdits(context, runId)),
    resultsDir: layout.results,
    home,
    projectInstructions: await readProjectInstructions(workspace, notify),
    readInbox: await watchInbox(session, layout.inbox, recorder, writer, watchRecord(session, home, writer)),
    async release() {
      await Promise.all([release(), servers?.close(), tracing?.flush()]);
    },
    journal: layout.journal,
    async leaveWorktree(isDone) {
      if (!worktree) return undefined;
      if (!isDone) return root;
      const { leaveWorktree } = await import("../store/worktree.js");
      const caution = (text: string): void => recorder.emit("", { type: "notice", text, caution: true });
      await recorder.flush();
      return (await leaveWorktree(blueprint.location, runId, env, caution)) ? undefined : root;
    },
  };
  return context;
}

async function openJournal(
  { defer, feed, runId }: Session,
  { conversations, git, goal, models, position, state, resources, workflow }: Blueprint,
  workspace: RunWorkspace,
): Promise<{ recorder: Recorder; writer: JournalWriter }> {
  const { dir, journal } = runLayout(resources.root, runId);
  const { settings, providerId } = models;
  const spec: RunSpec = {
    goal,
    workflow,
    settings,
    git,
    providerId,
    sandbox: workspace.sandbox,
    seal: await sealOf(dir),
  };
  const writer = await JournalWriter.open(journal, position.offset);
  defer(() => writer.close());
  feed.readFrom({ path: journal, from: position, flush: () => writer.flush() });
  const onEvent = conversations.apply.bind(conversations);
  const keeper = new SecretKeeper(workspace.masker, spec.seal);
  const watch = new Stopwatch();
  defer(async () => watch.stop());
  const recorder = createRecorder({ runId, state, writer, feed, keeper, awakeMs: () => watch.elapsedMs(), onEvent });
  recorder.emit("", state ? { type: "run.resumed", spec } : { type: "run.started", format: 1, spec });
  return { recorder, writer };
}

/** Polls for messages, and marks the journal as alive. Returns the way to look at once. */
async function watchInbox(
  { control, defer }: Session,
  inbox: string,
  recorder: Recorder,
  writer: JournalWriter,
  checkRecord: () => Promise<void>,
): Promise<() => Promise<void>> {
  // A request to stop that is already waiting was meant for an earlier process.
  let reading = readInbox(inbox, recorder);
  await reading;
  const stop = (): void => control.cancel(aborted("stop", "Stopped by `agentloop stop`."));
  const read = (): Promise<void> => {
    reading = reading
      .then(checkRecord)
      .then(() => readInbox(inbox, recorder, { stop, answer: (text) => control.answer(text) }))
      .catch((error) => control.cancel(failure(error)));
    return reading;
  };
  const poll = setInterval(() => {
    writer.touch();
    void read();
  }, POLL_MS).unref();
  defer(() => {
    clearInterval(poll);
    return reading;
  });
  return read;
}
