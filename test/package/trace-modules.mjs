// With `node --import`, appends the URL of each module that the program loads to the file $MODULE_TRACE.
import { appendFileSync } from "node:fs";
import { register } from "node:module";
import { isMainThread } from "node:worker_threads";

if (isMainThread) register(import.meta.url);

export function load(url, context, next) {
  appendFileSync(process.env.MODULE_TRACE, `${url}\n`);
  return next(url, context);
}
