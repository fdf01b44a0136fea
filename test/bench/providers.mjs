// What each bundled adapter and the price data cost: medians of five new processes, against a loopback server.
// CPU time is given beside the clock's, since it changes less on a busy machine.
import { once } from "node:events";
import { rmSync } from "node:fs";
import { createServer } from "node:http";
import { execa } from "execa";
import { bundleProviders } from "../providers/bundle.mjs";

const STEPS = 100;
const folder = await bundleProviders();
const { TARGETS, stream } = await import(`${folder}/wires.mjs`);
const REPLY = {
  thinking: "Next file.",
  text: "Reading it now.",
  calls: [{ id: "a", name: "read_file", input: { path: "a" } }],
};

let connections = 0;
const server = createServer((request, response) => {
  request.resume().on("end", () => response.end(stream(request.url.split("/")[1], REPLY)));
}).on("connection", () => connections++);
await once(server.listen(0, "127.0.0.1"), "listening");

const PRELUDE = `
  const figures = {};
  async function measure(name, times, work) {
    const [clock, cpu, rss] = [performance.now(), process.cpuUsage(), process.memoryUsage.rss()];
    for (let time = 0; time < times; time++) await work();
    const { user, system } = process.cpuUsage(cpu);
    figures[name + " ms"] = (performance.now() - clock) / times;
    figures[name + " CPU ms"] = (user + system) / 1000 / times;
    figures[name + " MB"] = (process.memoryUsage.rss() - rss) / 2 ** 20;
  }`;

async function medians(code) {
  const runs = [];
  const source = `${PRELUDE}; ${code}; console.log(JSON.stringify(figures))`;
  for (let run = 0; run < 5; run++) {
    const { stdout } = await execa(process.execPath, ["--input-type=module", "-e", source], {
      extendEnv: false,
      cwd: folder,
    });
    runs.push(JSON.parse(stdout));
  }
  const median = (name) =>
    Number(
      runs
        .map((run) => run[name])
        .sort((a, b) => a - b)[2]
        .toFixed(1),
    );
  return Object.fromEntries(Object.keys(runs[0]).map((name) => [name, median(name)]));
}

const table = {};
for (const { provider, model, wire } of TARGETS.filter(
  ({ provider }) => !/copilot|-compatible|router/.test(provider),
)) {
  const choice = { provider, model, apiKey: "dummy", baseUrl: `http://127.0.0.1:${server.address().port}/${wire}/api` };
  connections = 0;
  table[wire] = await medians(`
    const provider = (await import("./index.mjs")).connect(${JSON.stringify(choice)}, { env: {}, cacheKey: "bench" });
    const messages = [{ role: "user", text: "Go" }];
    async function step() {
      const io = { signal: new AbortController().signal, onText() {} };
      const { message } = await provider.generate({ system: "Be brief.", messages, tools: [] }, io);
      messages.push(message, { role: "tool", callId: message.parts.at(-1).id, name: "read_file", text: "x".repeat(1000) });
    }
    await measure("first", 1, step);
    await measure("later", ${STEPS}, step);
    await provider.close()`);
  table[wire].sockets = connections / 5;
}
table.prices = await medians(`
  const { lookUpModel } = await import("./prices.mjs");
  let facts;
  await measure("first", 1, async () => (facts = await lookUpModel("anthropic/claude-sonnet-5-5")));
  await measure("later", ${STEPS}, () => facts.cost({ input: 9, cacheRead: 9, cacheWrite: 9, output: 9 }, new Date()))`);

console.table(table);
server.close();
rmSync(folder, { recursive: true });
