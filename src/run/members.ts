// The runs that a run starts for a race or for parallel tasks. Loaded on use.
import { join, relative } from "node:path";
import { totalTokens } from "../../providers/messages.js";
import type { Member, MemberOrder, Members } from "../actions/contract.js";
import { onAbort } from "../agent/abort.js";
import { labelOf } from "../checks/objection.js";
import type { RunContext } from "../engine/context.js";
import { aborted } from "../engine/control.js";
import { valueFact } from "../journal/delivery.js";
import type { JournalEvent } from "../journal/events.js";
import { memberIds, memberSpend } from "../journal/member-spend.js";
import type { Recorder } from "../journal/recorder.js";
import type { RunResult } from "../journal/result.js";
import { describeChecks } from "../journal/scores.js";
import type { Resources } from "../options/validate.js";
import { planMember } from "../plan/member.js";
import { isRunId } from "../store/state-folder.js";
import type { TaskSource } from "../tasks/contract.js";
import type { EachStep } from "../workflow/workflow.js";
import { launch } from "./launch.js";
import { openMember, readWork } from "./member.js";
import { handOverFiles, leaveMemberWorktree } from "./member-files.js";

const STOPPED = aborted("dismissed", "Stopped by the run that started it.");

export function createMembers(parent: RunContext, resources: Resources): Members {
  const { control, hooks, recorder } = parent;
  const members = new Map<string, Member>();
  const working = new Set<Recorder>();
  const running = new Set<Promise<RunResult>>();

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
  hooks.add({
    onEvent(event) {
      if ("usage" in event || event.type === "instruction.added") for (const member of working) brief(member);
    },
  });

  function follow({ hooks, recorder: member }: RunContext, name: string): void {
    const report = (): void => {
      const { scope, ...fact } = memberSpend(recorder.state, member.state);
      recorder.emit(scope, fact);
    };
    const onEvent = (event: JournalEvent): void => {
      if ("usage" in event || event.type === "iteration.started") report();
      if (event.type === "notice" && event.withheld && !recorder.state.withheld.includes(event.text))
        recorder.emit("", { type: "notice", text: event.text, withheld: true });
      if (event.type !== "iteration.finished") return;
      const verdict = event.objection
        ? labelOf(event.objection)
        : event.checks && `checks ${describeChecks(event.checks)}`;
      const checks = verdict ? `, ${verdict}` : "";
      recorder.emit("", { type: "notice", text: `${name}: iteration ${event.iteration} ${event.outcome}${checks}.` });
    };
    hooks.add({ onEvent });
    report();
    working.add(member);
    brief(member);
  }

  /** One that cannot be removed now is tried again as the run ends. */
  async function leave(runId: string): Promise<void> {
    await leaveMemberWorktree(parent, resources, runId).catch(() => {});
  }

  async function stopAll(): Promise<void> {
    for (const member of members.values()) member.stop();
    await Promise.all([...members.values()].map(({ result }) => result));
  }

  /** Resolves once the member has its files, since git cannot add two worktrees at the same moment. */
  async function open(runId: string, order: MemberOrder): Promise<Member> {
    const { name, task } = order;
    const plan = planMember(recorder.state, order, resources, parent.memory.path);
    const note = (status: "working" | "ended"): void => {
      if (task !== undefined) recorder.emit("", valueFact("parallel.member", { task, status }));
    };
    let opening: Promise<RunContext | RunResult> | undefined;
    let own: Recorder | undefined;
    let onFiles = (): void => {};
    const hasFiles = new Promise<void>((resolve) => {
      onFiles = resolve;
    });
    const run = launch(runId, undefined, (session) => {
      opening = openMember(session, plan, parent, onFiles).then((context) => {
        if ("status" in context) return context;
        own = context.recorder;
        follow(context, name);
        return task ? { ...context, openTasks: (step: EachStep) => oneTask(parent, context, step, task) } : context;
      });
      return opening;
    });
    note("working");
    const unlink = [
      onAbort(control.halted, () => run.control.halt(STOPPED)),
      onAbort(control.cancelled, () => run.control.cancel(STOPPED)),
    ];
    const member: Member = {
      runId,
      stop: () => run.control.cancel(STOPPED),
      work: () => readWork(resources, runId),
      async handOverFiles() {
        await handOverFiles(parent, resources, runId);
        await leave(runId);
      },
      result: run.handle.result.then(async (result) => {
        for (const each of unlink) each();
        if (own) working.delete(own);
        await leave(runId);
        running.delete(member.result);
        note("ended");
        return result;
      }),
    };
    running.add(member.result);
    members.set(name, member);
    await Promise.race([hasFiles, opening?.catch(() => {})]);
    return member;
  }

  return {
    async start(order) {
      const known = members.get(order.name);
      if (known) return known;
      const key = `member ${order.name}` as const;
      const runId = recorder.state.values[key] ?? `${recorder.state.runId}-${memberIds(recorder.state).length + 1}`;
      recorder.emit("", valueFact(key, runId));
      await recorder.sync();
      return open(runId, order);
    },
    async untilOneEnds() {
      if (running.size > 0) await Promise.race(running);
    },
    stopAll,
    async leaveWorktrees(isFinal) {
      await stopAll();
      const reasons: string[] = [];
      for (const runId of memberIds(recorder.state).filter(isRunId)) {
        const why = await leaveMemberWorktree(parent, resources, runId, isFinal).catch(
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
