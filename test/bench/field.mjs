// agentloop, a bare loop and the installed peers on the same scripted work, in turns: [PEERS=DIR] node test/bench/field.mjs
import { execFileSync, spawnSync } from "node:child_process";
import { chmodSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { agentloop, bareLoop, installedPeers } from "./field/agents.mjs";
import { folderMb, measureRun, median, repeatedShare, timeCommands } from "./field/measure.mjs";

const ROUNDS = Number(process.env.ROUNDS ?? 9);
const here = (path) => fileURLToPath(new URL(path, import.meta.url));

/** Installs the packed file as a user would, then runs this script again where only loopback can be reached. */
async function prepare(scratch) {
  const npm = (...args) => execFileSync("npm", [...args, "--silent"], { cwd: here("../.."), encoding: "utf8" }).trim();
  const packed = npm("pack", "--ignore-scripts", "--pack-destination", scratch).split("\n").at(-1);
  npm("install", "--prefix", scratch, "--no-audit", "--no-fund", join(scratch, packed));
  const outfile = join(scratch, "bare-loop.mjs");
  const banner = { js: "#!/usr/bin/env node" };
  await build({
    entryPoints: [here("field/bare-loop.mjs")],
    outfile,
    banner,
    bundle: true,
    platform: "node",
    format: "esm",
  });
  chmodSync(outfile, 0o755);
  const user = process.getuid() === 0 ? [] : ["--map-root-user"];
  const inside = ["sh", "-c", 'ip link set lo up && exec "$@"', "sh", process.execPath, here("field.mjs"), scratch];
  const { status, error } = spawnSync("unshare", [...user, "--net", ...inside], { stdio: "inherit" });
  if (error) console.error("This needs Linux, with unshare, ip and GNU time.");
  return status ?? 1;
}

async function compare(agents, steps, rounds, scratch) {
  const runs = agents.map(() => []);
  for (let round = 0; round < rounds; round++)
    for (const [index, agent] of agents.entries()) runs[index].push(await measureRun(agent, steps, scratch));
  const rows = agents.map((agent, index) => {
    const figures = ["firstMs", "stepMs", "wholeMs", "peakMb", "firstBytes"].map((name) => [
      name,
      median(runs[index].map((run) => run[name])),
    ]);
    return { agent, ...Object.fromEntries(figures), installedMb: agent.installed && folderMb(agent.installed) };
  });
  console.log(`\n${steps} steps, median of ${rounds}, Node ${process.version}`);
  print(rows.map(({ agent, ...figures }) => [agent.name, figures]));
  const phases = runs[0].map((run) => run.phases);
  print(Object.keys(phases[0]).map((name) => [name, { ms: median(phases.map((each) => each[name])) }]));
  return rows;
}

function print(rows) {
  const rounded = (key, value) =>
    typeof value === "number" ? Number(value.toPrecision(key === "firstBytes" ? 6 : 3)) : value;
  console.table(JSON.parse(JSON.stringify(Object.fromEntries(rows), rounded)));
}

function againstPeers([ours, ...others]) {
  const peers = others.filter(({ agent }) => agent.isPeer && !agent.isCrate);
  const zerostack = others.filter(({ agent }) => agent.name === "zerostack");
  const targets = [
    ["A whole run, against zerostack", "wholeMs", 1, zerostack],
    ["A step, against zerostack", "stepMs", 0.7, zerostack],
    ["Start to first request", "firstMs", 0.8, peers],
    ["A step", "stepMs", 1, peers],
    ["A step, against the sandboxed peer", "stepMs", 0.1, peers.filter(({ agent }) => agent.isSandboxed)],
    ["A whole run", "wholeMs", 0.6, peers],
    ["Peak memory", "peakMb", 0.7, peers],
    ["The first request's bytes", "firstBytes", 0.8, peers],
    ["Installed size", "installedMb", 0.25, peers],
  ];
  if (peers.length === 0) console.log("No peer was found in PEERS, so the targets that name one were not judged.");
  return targets
    .filter(([, , , rivals]) => rivals.length > 0)
    .map(([label, name, most, rivals]) => [label, ours[name] / Math.min(...rivals.map((rival) => rival[name])), most]);
}

async function measure(scratch) {
  const installed = join(scratch, "node_modules");
  const ours = { name: "agentloop", program: join(installed, ".bin/agentloop"), start: agentloop, installed };
  const bare = { name: "bare loop", program: join(scratch, "bare-loop.mjs"), start: bareLoop };
  const agents = [ours, bare, ...installedPeers(process.env.PEERS)];
  console.log("The first run of each fills its caches. The later tables leave it out.");
  await compare(agents, 30, 1, scratch);
  const usual = await compare(agents, 30, ROUNDS, scratch);
  await compare(agents, 300, 1, scratch);

  const commands = [
    ["-e", "0"],
    [ours.program, "--version"],
    [ours.program, "--help"],
  ];
  const [node, version, help] = timeCommands(commands, 41, join(scratch, "home-agentloop"));
  const { requests } = await measureRun(ours, 100, scratch);
  const ratios = [
    ...againstPeers(usual),
    ["--version, against node -e 0", version / node, 1.5],
    ["--help, against node -e 0", help / node, 1.5],
    ["Input that repeats no prefix, over 100 steps", 1 - repeatedShare(requests), 0.1],
  ];
  print(ratios.map(([label, ratio, most]) => [label, { ratio, "at most": most, met: ratio <= most }]));
  return ratios.every(([, ratio, most]) => ratio <= most) ? 0 : 1;
}

if (process.argv[2]) process.exitCode = await measure(process.argv[2]);
else {
  const scratch = mkdtempSync(join(tmpdir(), "agentloop-field-"));
  process.exitCode = await prepare(scratch).finally(() => rmSync(scratch, { recursive: true, force: true }));
}
