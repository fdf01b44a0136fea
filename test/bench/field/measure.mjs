import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { readEvents } from "../../support/process.mjs";
import { startCommandServer } from "./server.mjs";

const PATH = `${dirname(process.execPath)}:/usr/bin:/bin`;
const LIMIT_MS = 300_000;

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** One run of `steps` commands in a new repository. The home folder lasts from run to run, as a user's does. */
export async function measureRun({ name, program, start }, steps, scratch) {
  const [HOME, cwd, gauge] = [
    join(scratch, `home-${name}`),
    mkdtempSync(join(scratch, "project-")),
    join(scratch, "kb"),
  ];
  mkdirSync(HOME, { recursive: true });
  writeFileSync(join(cwd, "a.txt"), "a\n");
  const commit = "git init -q && git add . && git -c user.name=bench -c user.email=bench@example.com commit -qm start";
  execFileSync("sh", ["-c", commit], { cwd, env: { PATH, HOME } });

  const server = await startCommandServer(Array.from({ length: steps }, (_, step) => `echo step-$((${step} + 1))-ran`));
  const { args, env } = start(server.url, HOME);
  const options = { cwd, env: { PATH, HOME, ...env }, detached: true, stdio: ["ignore", "ignore", "pipe"] };
  const startedAt = performance.now();
  const child = spawn("/usr/bin/time", ["--format=%M", `--output=${gauge}`, program, ...args], options);
  const said = child.stderr.toArray();
  const limit = setTimeout(() => process.kill(-child.pid, "SIGKILL"), LIMIT_MS);
  await once(child, "exit");
  const wholeMs = performance.now() - startedAt;
  clearTimeout(limit);
  server.close();
  const events = existsSync(join(cwd, ".agentloop")) ? readEvents(cwd) : undefined;
  rmSync(cwd, { recursive: true, force: true });

  const { requests } = server;
  if (!JSON.stringify(requests.at(-1)?.body ?? "").includes(`step-${steps}-ran`))
    throw new Error(`${name} did not run its last command. It said: ${(await said).join("").slice(-600)}`);
  return {
    firstMs: requests[0].receivedAt - startedAt,
    stepMs: median(requests.slice(1).map(({ receivedAt }, step) => receivedAt - requests[step].answeredAt)),
    wholeMs,
    peakMb: Number(readFileSync(gauge, "utf8").trim().split("\n").at(-1)) / 1024,
    firstBytes: requests[0].size,
    requests,
    phases: events && phasesOf(events, requests, startedAt, wholeMs),
  };
}

/** Where a run of agentloop spent its time, by its journal and the server's clock. */
function phasesOf(events, requests, startedAt, wholeMs) {
  const at = (type) => Date.parse(events.find((event) => event.type === type).at) - performance.timeOrigin;
  const ends = Object.entries({
    "Node, loading, the sandbox's trial and the SDK": at("run.started"),
    "What is left of the first checkpoint": at("checkpoint.saved"),
    "The first request": requests[0].receivedAt,
    "The first step, with prices, policy and sandbox": requests[1].receivedAt,
    "The other steps": requests.at(-1).receivedAt,
    "The last checkpoint, and the exit": startedAt + wholeMs,
  });
  return Object.fromEntries(ends.map(([name, end], index) => [name, end - (ends[index - 1]?.[1] ?? startedAt)]));
}

/** In the order that the service caches: tools, system, messages. Its marks for the cache are not content. */
export function repeatedShare(requests) {
  const withoutMarks = (key, value) => (key === "cache_control" ? undefined : value);
  const texts = requests.map(({ body }) => JSON.stringify([body.tools, body.system, body.messages], withoutMarks));
  let repeated = 0;
  for (const [index, text] of texts.entries()) {
    const before = texts[index - 1] ?? "";
    let same = 0;
    while (same < before.length && before[same] === text[same]) same++;
    repeated += same;
  }
  return repeated / texts.join("").length;
}

/** Medians of commands that are run in turns. */
export function timeCommands(commands, rounds, HOME) {
  const times = commands.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, args] of commands.entries()) {
      const startedAt = performance.now();
      execFileSync(process.execPath, args, { env: { PATH, HOME } });
      times[index].push(performance.now() - startedAt);
    }
  }
  return times.map(median);
}

export function folderMb(folder) {
  return Number.parseInt(execFileSync("du", ["-sk", folder]), 10) / 1024;
}
