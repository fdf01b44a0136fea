import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const AS_MAC = fileURLToPath(new URL("as-mac.cjs", import.meta.url));

/** Stand-ins for a Mac's programs. Each notes what it was given in a file beside it. None confines anything. */
export function writeMacPrograms(folder, usersTemp) {
  const scripts = {
    "sandbox-exec": '[ "$1" = -p ] || exit 64; printf %s "$2" >"$0.profile"; shift 2; exec "$@"',
    getconf: `[ "$1" = DARWIN_USER_TEMP_DIR ] && echo '${usersTemp}/'`,
    caffeinate: 'echo "$$ $*" >>"$0.calls"; while kill -0 "$3" 2>/dev/null; do sleep 0.1; done',
  };
  mkdirSync(folder, { recursive: true });
  for (const [name, script] of Object.entries(scripts)) {
    writeFileSync(join(folder, name), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  }
  return folder;
}
