import { hostname } from "node:os";
import { join } from "node:path";
import { withoutLogin } from "../../git/command.js";
import { maskStrings } from "../../journal/masking.js";
import type { OptionName } from "../../options/contract.js";
import { flagName, optionsWhere } from "../../options/table.js";
import { parseValue } from "../../options/values.js";
import { formatList } from "../../units.js";
import { UsageError } from "../../usage-error.js";
import { isServerAddress } from "../../worker/backends/open.js";
import type { WorkerContext, WorkerEvent } from "../../worker/context.js";
import { Worker, type WorkerEnding } from "../../worker/worker.js";
import { findSecrets } from "../../workspace/secrets.js";
import type { Invocation } from "../command-table.js";
import { describeEvent } from "../queue/describe.js";
import {
  locateQueue,
  OWN_PROJECT,
  projectNamed,
  type QueuePlace,
  userStateFolder,
  withQueue,
} from "../queue/locate.js";
import { runFlagsOf, serveProject } from "../queue/serve-project.js";
import { readLayers } from "../settings/layers.js";
import type { ListedProject, WorkerSettings } from "../settings/queue-file.js";
import { WORKER_SETTINGS } from "../settings/queue-table.js";

/** Within the 30 seconds that Kubernetes allows after SIGTERM. */
const GIVE_UP_MS = 25_000;
const LEAST_CLAIM_TIMEOUT_MS = 1000;
const SIGNALS = { SIGINT: 130, SIGTERM: 143, SIGHUP: 130 };

type Settings = WorkerSettings &
  Required<Pick<WorkerSettings, "concurrency" | "claimTimeout" | "parkAfter" | "watchEvery">>;

export default async function worker(invocation: Invocation): Promise<number> {
  const { options, output, verbosity } = invocation;
  const { maxCallsPerHour: _, ...flags } = runFlagsOf(invocation);
  const misplaced = ["prompt", "tasks", ...optionsWhere((row) => row.inJobs === "never")].find((name) => name in flags);
  if (misplaced)
    throw new UsageError(
      `A worker takes no --${flagName(misplaced as OptionName)}. Add jobs with \`agentloop queue add\`.`,
    );
  const place = await locateQueue(invocation, { create: true });
  // As a variable, a password from a flag or a file is masked like any other secret.
  const env = isServerAddress(place.address) ? { ...invocation.env, AGENTLOOP_QUEUE: place.address } : invocation.env;
  const { maxDailyCost, maxCallsPerHour, watch, watchEvery, ...settings } = settingsOf(place, invocation);
  const chosen = chooseProjects(place, options.projects as string[] | undefined);
  // A mistyped profile or variable shows now, and not with the first job.
  await readLayers(flags, place.root, env);

  const { mask } = await findSecrets({ root: place.root, env, secrets: [], passEnv: [] });
  const ended: Record<string, number> = {};
  function report(raw: WorkerEvent): void {
    const event = maskStrings(raw, mask);
    if (event.type === "job.ended" && !event.again) ended[event.status] = (ended[event.status] ?? 0) + 1;
    const at = new Date().toISOString();
    if (output.format === "stream-json") output.json({ ...event, at });
    else if (verbosity !== "quiet" || event.type === "job.ended" || event.type === "notice")
      output.note(`${new Date().toTimeString().slice(0, 8)}  ${describeEvent(event)}`);
  }

  const stopping = stopOnSignals(report);
  const work = (backend: WorkerContext["backend"]): Promise<WorkerEnding> => {
    const names = chosen.map(({ name, repository }) => (name === OWN_PROJECT ? repository : name));
    report({
      type: "notice",
      text: `Serving ${formatList(names)} from ${backend.address}, ${settings.concurrency} at a time.`,
    });
    for (const warning of backend.warnings) report({ type: "notice", text: `Warning: ${warning}` });
    return new Worker({
      ...settings,
      ...{ backend, stopping, env, mask, report },
      name: `${hostname()}:${process.pid}`,
      projects: chosen.map((project) => serveProject(project, place, flags, env)),
      limits: { maxDailyCost, maxCallsPerHour },
      watch: watch === undefined ? undefined : { label: labelOf(watch), everyMs: watchEvery },
      drain: options.drain === true,
      clones: join(userStateFolder(env), "clones"),
    }).work();
  };
  const { dailyCap, fault } = await withQueue(place, work, settings.claimTimeout);

  const [reason, code, detail] = stopping.aborted
    ? ["stopped", Number(stopping.reason), "Stopped."]
    : fault
      ? ["obstacle", 1, `Jobs were left in the queue. ${mask(withoutLogin(fault.message))}`]
      : dailyCap
        ? ["max_daily_cost", 3, `Jobs were left in the queue. ${dailyCap}`]
        : ["drained", 0, "The queue is empty."];
  const counts = Object.entries(ended).map(([status, count]) => `${count} ${status}`);
  output.print(
    { type: "worker.finished", reason, detail, ended },
    `${detail}${counts.length > 0 ? ` Jobs ended: ${counts.join(", ")}. See \`agentloop queue list\`.` : ""}`,
  );
  return code;
}

function settingsOf(place: QueuePlace, { options }: Invocation): Settings {
  const entries = Object.entries(WORKER_SETTINGS).map(([name, row]) => {
    const usual = "default" in row ? parseValue(row.kind, row.default, name) : undefined;
    return [name, options[name] ?? place.worker[name as keyof WorkerSettings] ?? usual];
  });
  const settings: Settings = Object.fromEntries(entries);
  if (settings.claimTimeout < LEAST_CLAIM_TIMEOUT_MS) throw new UsageError("--claim-timeout must be at least 1s.");
  return settings;
}

function labelOf(watch: string): string {
  const label = /^github:(.*)/.exec(watch.trim())?.[1]?.trim();
  if (label) return label;
  throw new UsageError("--watch takes the label of GitHub issues, as in --watch github:ready.");
}

function chooseProjects(place: QueuePlace, names: string[] | undefined): ListedProject[] {
  const { listed, here } = place;
  const chosen = names?.map((name) => projectNamed(place, name));
  const projects = [...new Set(chosen ?? [...listed, ...(here ? [here.project] : [])])];
  if (projects.length > 0) return projects;
  throw new UsageError('This worker has no project. Start it in a repository, or list "projects" in your settings.');
}

/** Its reason is the exit code. A worker that cannot hand its jobs back in time exits, and its claims run out. */
function stopOnSignals(report: WorkerContext["report"]): AbortSignal {
  const controller = new AbortController();
  let firstAt = 0;
  for (const [signal, code] of Object.entries(SIGNALS)) {
    process.on(signal, () => {
      // A launcher such as npm passes on the Ctrl+C that the terminal has already delivered.
      if (controller.signal.aborted && signal === "SIGINT" && performance.now() - firstAt > 100) process.exit(code);
      if (controller.signal.aborted) return;
      firstAt = performance.now();
      report({ type: "notice", text: "Stopping, and handing jobs back to the queue." });
      controller.abort(code);
      setTimeout(() => process.exit(code), GIVE_UP_MS).unref();
    });
  }
  return controller.signal;
}
