// The runs that a run starts for a race or for parallel tasks. Loaded on use.

import { join, relative } from "node:path";
import { totalTokens } from "../../providers/messages.js";
import type { Member, MemberBrief, Members } from "../actions/contract.js";
import { onAbort } from "../agent/abort.js";
import { labelOf } from "../checks/objection.js";
import type { RunContext } from "../engine/context.js";
import { aborted } from "../engine/control.js";
import { entryOf } from "../journal/flow-progress.js";
import type { Recorder } from "../journal/recorder.js";
import { describeChecks } from "../journal/scores.js";
import type { Settings } from "../journal/spec.js";
import type { Resources } from "../options/validate.js";
import { racerOf } from "../plan/racers.js";
import { isRunId } from "../store/state-folder.js";
import type { TaskSource } from "../tasks/contract.js";
import type { EachStep } from "../workflow/workflow.js";
import { launch } from "./launch.js";
import { openMember, readWork } from "./member.js";
import { handOverFiles, leaveMemberWorktree } from "./member-files.js";

const DISMISSED = aborted("dismissed", "Stopped by the run that started it.");

export function createMembers(parent: RunContext, resources: Resources): Members {
  const { control, recorder } = parent;
  const members = new Map<string, Member>();
  const working = new Set<Recorder>();
  let lastOpening: Promise<unknown> = Promise.resolve();

  /** Each member tests the budget before each request, so it must know at once what the others have spent. */
  function brief(member: Recorder): void {
    const [whole, own] = [recorder.state, member.state];
    if (own.result) return;
    const others = { usd: whole.spentUsd - own.spentUsd, tokens: totalTokens(whole.usage) - totalTokens(own.usage) };
    if (others.tokens !== own.spentByOthers.tokens) member.emit("", { type: "budget.shared", ...others });
    for (const { id, text } of whole.instructions) {
      if (!own.instructions.some((known) => known.id === id)) member.emit("", { type: "instruction.added", id, text });
    }
  }
  recorder.listen((event) => {
    if ("usage" in event || event.type === "instruction.added") for (const member of working) brief(member);
  });

  function follow(member: Recorder, name: string): void {
    const report = (): void => {
      const { runId, usage, spentUsd, cost, iterations } = member.state;
      recorder.emit(Object.keys(recorder.state.progress)[0] ?? "", {
        type: "member.spent",
        member: runId,
        usage,
        spentUsd,
        cost,
        iterations,
      });
    };
    member.listen((event) => {
      if ("usage" in event || event.type === "iteration.started") report();
      if (event.type !== "iteration.finished") return;
      const verdict = event.objection
        ? labelOf(event.objection)
        : event.checks && `checks ${describeChecks(event.checks)}`;
      const checks = verdict ? `, ${verdict}` : "";
      recorder.emit("", { type: "notice", text: `${name}: iteration ${event.iteration} ${event.outcome}${checks}.` });
    });
    report();
    working.add(member);
    brief(member);
  }

  /** One that cannot be removed now is tried again as the run ends. */
  async function leave(runId: string): Promise<void> {
    await leaveMemberWorktree(parent, resources, runId).catch(() => {});
  }

  async function dismiss(): Promise<void> {
    for (const member of members.values()) member.stop();
    await Promise.all([...members.values()].map(({ result }) => result));
  }

  function start(runId: string, order: MemberBrief): Member {
    const { settings, goal } = recorder.state.spec;
    const own = order.racer === undefined ? { settings, resources } : racerOf(order.racer, goal, settings, resources);
    const share = goal.race?.length ?? goal.parallel ?? 1;
    const memberSettings: Settings = {
      ...own.settings,
      maxTime: undefined,
      maxCallsPerHour: settings.maxCallsPerHour && Math.max(1, Math.floor(settings.maxCallsPerHour / share)),
      // Tasks learn from each other, and rivals do not.
      memoryFile: order.task ? parent.memory.path : ".agentloop/memory/notes.md",
    };
    let memberRecorder: Recorder | undefined;
    let opened: (value?: unknown) => void = () => {};
    const before = lastOpening;
    const ready = new Promise((resolve) => {
      opened = resolve;
    });
    lastOpening = ready;
    const run = launch(runId, undefined, async (session) => {
      // Git cannot add two worktrees at the same moment.
      await before;
      const blueprint = { parent, resources: own.resources, settings: memberSettings, workflow: order.workflow };
      const context = await openMember(session, blueprint).finally(opened);
      if ("status" in context) return context;
      memberRecorder = context.recorder;
      follow(context.recorder, order.name);
      const { task } = order;
      return task ? { ...context, openTasks: (step: EachStep) => oneTask(parent, context, step, task) } : context;
    });
    const unlink = [
      onAbort(control.halted, () => run.control.halt(DISMISSED)),
      onAbort(control.cancelled, () => run.control.cancel(DISMISSED)),
    ];
    const member: Member = {
      runId,
      ready: ready.then(() => {}),
      stop: () => run.control.cancel(DISMISSED),
      work: () => readWork(resources, runId),
      async handOverFiles() {
        await handOverFiles(parent, resources, runId);
        await leave(runId);
      },
      result: run.handle.result.then(async (result) => {
        for (const each of unlink) each();
        if (memberRecorder) working.delete(memberRecorder);
        await leave(runId);
        member.ended = result;
        return result;
      }),
    };
    return member;
  }

  return {
    async enlist(order) {
      const known = members.get(order.name);
      if (known) return known;
      const key = `member ${order.name}`;
      const count = Object.keys(recorder.state.values).filter((name) => name.startsWith("member ")).length;
      const runId =
        (entryOf(recorder.state.values, key) as string | undefined) ?? `${recorder.state.runId}-${count + 1}`;
      recorder.emit("", { type: "value.recorded", key, value: runId });
      await recorder.sync();
      const member = start(runId, order);
      members.set(order.name, member);
      await member.ready;
      return member;
    },
    find: (name) => members.get(name),
    working: () => [...members.values()].filter(({ ended }) => !ended),
    dismiss,
    async leaveWorktrees(isFinal) {
      await dismiss();
      const reasons: string[] = [];
      // Those of an earlier process too.
      for (const [key, runId] of Object.entries(recorder.state.values)) {
        if (!key.startsWith("member ") || !isRunId(String(runId))) continue;
        const why = await leaveMemberWorktree(parent, resources, String(runId), isFinal).catch(
          (error: Error) => `The worktree of run ${runId} was not removed. ${error.message}`,
        );
        if (why) reasons.push(why);
      }
      return reasons;
    },
  };
}

/** The parent's list as one member sees it: one task, which only the parent ticks. */
async function oneTask(parent: RunContext, member: RunContext, step: EachStep, id: string): Promise<TaskSource> {
  const source = await parent.openTasks(step);
  return {
    async read() {
      const list = await source.read();
      const done = member.recorder.state.tasks.some(({ status }) => status === "done");
      const tasks = list.tasks.filter((task) => task.id === id).map((task) => ({ ...task, dependsOn: [], done }));
      const logFile = list.logFile && join(member.workspace.root, relative(parent.workspace.root, list.logFile));
      return { ...list, tasks, files: [], logFile, warnings: [] };
    },
    async tick() {},
    async block() {},
  };
}
