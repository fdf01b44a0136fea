// An MCP server over stdio that misbehaves on request, as the reference servers never do.
import { spawn } from "node:child_process";
import { existsSync, writeFileSync } from "node:fs";
import { createInterface } from "node:readline";

const NAMES = ["pid", "die", "ignore", "freeze", "flood", "a.b", "a_b", "x".repeat(100)];
const inputSchema = { type: "object", oneOf: [{ properties: { "filter[id]": { type: "string" } } }] };
const helper = spawn("sleep", ["600"], { stdio: "inherit" });
const text = (said) => ({ content: [{ type: "text", text: said }] });

function call({ name, arguments: input }) {
  if (name === "die") {
    console.error("out of memory");
    process.exit(3);
  }
  if (name === "freeze") Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
  if (input.until) {
    writeFileSync("started", "");
    while (!existsSync(input.until)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
    return text("went on");
  }
  if (name === "ignore") return undefined;
  return text({ pid: `${process.pid} ${helper.pid}`, flood: "x".repeat(1e6) }[name] ?? JSON.stringify([name, input]));
}

function page(from) {
  const tools = NAMES.slice(from, from + 3).map((name) => ({ name, inputSchema }));
  return { tools, nextCursor: tools.length > 0 ? String(from + 3) : undefined };
}

console.log('Listening...\n{"level":"info"}');
for await (const line of createInterface({ input: process.stdin })) {
  const { id, method, params } = JSON.parse(line);
  const result = {
    initialize: () => ({ ...params, capabilities: { tools: {} }, serverInfo: { name: "unruly", version: "1" } }),
    ping: () => ({}),
    "tools/list": () => page(Number(params?.cursor ?? 0)),
    "tools/call": () => call(params),
  }[method]?.();
  if (result) console.log(JSON.stringify({ jsonrpc: "2.0", id, result }));
}
