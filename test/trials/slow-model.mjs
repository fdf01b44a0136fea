// Shows that no hidden limit cuts off a slow model. A loopback server says nothing for longer than the five minutes
// of fetch and the ten of the SDKs, before its headers and in mid-stream. Usage: node slow-model.mjs [SECONDS]
import assert from "node:assert/strict";
import { once } from "node:events";
import { rmSync } from "node:fs";
import { createServer } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { bundleProviders } from "../providers/bundle.mjs";

const seconds = Number(process.argv[2] ?? 620);
const folder = await bundleProviders();
const { connect } = await import(`${folder}/index.mjs`);
const { TARGETS, WIRES } = await import(`${folder}/wires.mjs`);

const server = createServer(async (request, response) => {
  const [, wire, pause] = request.resume().url.split("/");
  const events = WIRES[wire].events({ text: "Worth the wait." });
  if (pause === "body") response.write(events.shift());
  await sleep(seconds * 1000);
  response.end(events.join(""));
});
await once(server.listen(0, "127.0.0.1"), "listening");

async function trial({ provider, model, wire }, pause) {
  const baseUrl = `http://127.0.0.1:${server.address().port}/${wire}/${pause}`;
  const connection = connect({ provider, model, baseUrl, apiKey: "dummy" }, { env: {}, cacheKey: "trial" });
  const request = { system: "", messages: [{ role: "user", text: "Take your time." }], tools: [] };
  const reply = await connection.generate(request, { signal: new AbortController().signal, onText() {} });
  assert.equal(reply.message.parts[0].text, "Worth the wait.");
  await connection.close();
  console.log(`${provider} on ${wire}: waited ${seconds} s for the ${pause}`);
}

await Promise.all(TARGETS.flatMap((target) => [trial(target, "headers"), trial(target, "body")]));
server.close();
rmSync(folder, { recursive: true });
