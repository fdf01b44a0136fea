// With `node --import`, appends the URL of each module that the program loads to the file $MODULE_TRACE.
import fs, { appendFileSync } from "node:fs";
import { register } from "node:module";
import { pathToFileURL } from "node:url";
import { isMainThread } from "node:worker_threads";

if (isMainThread) {
  register(import.meta.url);
  // The CLI reads its chunks itself.
  const { readFileSync } = fs;
  fs.readFileSync = (path, ...rest) => {
    if (/dist\/chunks\/[^/]+$/.test(path))
      appendFileSync(process.env.MODULE_TRACE, `${path instanceof URL ? path : pathToFileURL(path)}\n`);
    return readFileSync(path, ...rest);
  };
}

export function load(url, context, next) {
  appendFileSync(process.env.MODULE_TRACE, `${url}\n`);
  return next(url, context);
}
