// A tool of your own, typed events and a time limit. Give `model: "PROVIDER/ID"` in place of `provider` for a real model.
import { mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { defineTool, run } from "agentloop";
import { scriptedProvider } from "agentloop/testing";
import * as z from "zod";

const tickets = new Map([[42, "Create greeting.txt with the word hello."]]);

const getTicket = defineTool({
  name: "get_ticket",
  description: "Read a ticket by its number",
  input: z.object({ id: z.number().int() }),
  readOnly: true,
  execute: ({ id }) => tickets.get(id) ?? `There is no ticket ${id}.`,
});

const provider = scriptedProvider([
  { calls: [{ name: "get_ticket", input: { id: 42 } }] },
  { calls: [{ name: "write_file", input: { path: "greeting.txt", content: "hello\n" } }] },
  "The ticket is resolved. DONE",
]);

const job = run({
  prompt: "Resolve ticket 42",
  cwd: mkdtempSync(join(tmpdir(), "agentloop-example-")),
  provider,
  tools: [getTicket],
  checks: ["grep -q hello greeting.txt"],
  signal: AbortSignal.timeout(60_000),
});

for await (const event of job) {
  if (event.type === "tool.started") console.log(`${event.name} ${event.summary}`);
}
const { status, verified, filesChanged } = await job.result;
console.log(status, { verified, filesChanged });
