import { readFileSync } from "node:fs";
import { join } from "node:path";
import { run } from "../../src/index.js";
import { scriptedProvider } from "../../src/testing.js";
import { cleanEnv, tempFolder } from "./folders.js";

export async function collect(handle) {
  const events = [];
  for await (const event of handle) events.push(event);
  return { events, result: await handle.result, of: (type) => events.filter((event) => event.type === type) };
}

/** Runs a script through the library to its end. */
export async function play(script, { files, cwd = tempFolder(files), ...options } = {}) {
  const provider = scriptedProvider(script);
  const { requests } = provider;
  return {
    ...(await collect(run({ prompt: "fix the tests", provider, cwd, env: cleanEnv(), ...options }))),
    cwd,
    requests,
    /** The first message of each iteration. */
    briefings: requests.filter(({ messages }) => messages.length === 1).map(({ messages }) => messages[0].text),
    /** The last thing that the model was told before a request. */
    told: (index) => requests.at(index).messages.at(-1).text,
    text: (path) => readFileSync(join(cwd, path), "utf8"),
  };
}

/** A model that makes one call in each iteration, then replies. */
export function eachIteration(call, reply = "Still working.") {
  let iteration = 0;
  return ({ messages }) => (messages.length === 1 ? { calls: [call(++iteration)] } : reply);
}
