// A password is often the project's own name. Where that name is part of a path, it is the path that is shown.

import { lstatSync } from "node:fs";
import { resolve } from "node:path";
import { orUndefined } from "../disk.js";
import type { TextRange } from "./shapes.js";

/** How far a path may reach on either side of the secret. */
export const PATH_REACH = 512;

// Ranges of letters, since \p{L} is slow to compile.
const BEFORE = /[\w\u00c0-\u1fff\u3040-\ud7ff.+/-]/;
const REST_OF_NAME = /^[\w\u00c0-\u1fff\u3040-\ud7ff.+-]*/;
const NAME = /^[\w\u00c0-\u1fff\u3040-\ud7ff.+-]{1,64}$/;

export function mayBeName(value: string): boolean {
  return NAME.test(value);
}

/** Where the name of a file or folder that holds this position would end. */
export function endOfName(text: string, position: number): number {
  return position + (REST_OF_NAME.exec(text.slice(position, position + PATH_REACH))?.[0].length ?? 0);
}

/**
 * Tells whether a span lies in the name of a file or folder that was there before now. One made later may have been
 * named after the secret. The name alone never counts, since that is also how the secret itself is printed.
 */
export function pathFinder(root: string): (text: string, span: TextRange) => boolean {
  const since = Date.now();
  // A path stays readable after it is deleted.
  const found = new Set<string>();
  const exists = (path: string): boolean => {
    const absolute = resolve(root, path);
    if (!found.has(absolute) && bornAt(absolute) <= since) found.add(absolute);
    return found.has(absolute);
  };
  return (text, [start, end]) => {
    const secret = text.slice(start, end);
    // The root may hold characters at which another path would end.
    for (let at = root.indexOf(secret); at >= 0; at = root.indexOf(secret, at + 1))
      if (start >= at && text.startsWith(root.slice(0, endOfName(root, at + secret.length)), start - at)) return true;
    let from = start;
    while (from > 0 && start - from < PATH_REACH && BEFORE.test(text.charAt(from - 1))) from--;
    const to = endOfName(text, end);
    const path = text.slice(from, to).replace(/\.+$/, "");
    if (path === secret && text.charAt(to) !== "/") return false;
    // A diff puts a/ and b/ before its paths.
    return exists(path) || (/^[ab]\//.test(path) && exists(path.slice(2)));
  };
}

function bornAt(path: string): number {
  return orUndefined(() => Math.floor(lstatSync(path).birthtimeMs)) ?? Infinity;
}
