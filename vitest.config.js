import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";
import { FOLDER_IMPORT, folderModule } from "./scripts/prompt-folder.mjs";

// The bundler imports prompts and workflows as text; the tests must see them the same way.
const markdownAsText = {
  name: "markdown-as-text",
  enforce: "pre",
  resolveId: (id) => (FOLDER_IMPORT.test(id) ? `\0${id.slice(1)}` : undefined),
  load: (id) => (id.startsWith("\0system-prompts/") ? folderModule(`#${id.slice(1)}`) : undefined),
  transform: (source, id) => (/\.(?:md|yaml)$/.test(id) ? `export default ${JSON.stringify(source)};` : undefined),
};

/** Each runs only with its `--mode`: the installs take minutes and need the npm registry, and the live tests spend money. */
const APART = { installs: "test/package/installs.test.ts", live: "test/live/*.test.ts" };

/** These start hundreds of processes. `npm test` leaves them to `npm run test:long`, and CI runs both. */
const LONG = [
  "{github,worker,dashboard,evals}/*",
  "actions/{commit,plan}",
  "engine/{beside,tasks,together}",
  "run/{many,members}",
  "git/new-worktree",
  "plan/review",
  "store/overlap",
  "cli/{recovery,resume,wires}",
  "checks/{cheats,guard/originals}",
  "checks/proof/{doubts,lists,review,verify}",
  "checks/results/{compiled,javascript,jvm,python}",
  "{mcp,telemetry}/*",
  "package/{compiler,examples,live}",
  "workflow/end-to-end",
  "workspace/network/tools",
].map((name) => `test/${name}.test.ts`);

/**
 * Starting a program copies the worker's C heap, and tests start thousands. Left alone, glibc lets that heap grow and
 * keeps it. Other systems ignore the variable.
 */
const SMALL_HEAP = {
  GLIBC_TUNABLES: "glibc.malloc.arena_max=1:glibc.malloc.mmap_threshold=65536:glibc.malloc.trim_threshold=131072",
};

export default defineConfig(({ mode }) => ({
  plugins: [markdownAsText],
  test:
    mode in APART
      ? { include: [APART[mode]], testTimeout: 600_000, hookTimeout: 600_000 }
      : {
          include: mode === "long" ? LONG : ["test/**/*.test.ts"],
          exclude: [...Object.values(APART), ...(mode === "quick" ? LONG : [])],
          testTimeout: 60_000,
          hookTimeout: 60_000,
          // Much of a test's time is a wait for another process.
          maxWorkers: availableParallelism() + 1,
          // A worker loads the source once for all its files, so a test must undo its mocks and changes to globals.
          isolate: false,
          env: SMALL_HEAP,
          experimental: { fsModuleCache: true },
        },
}));
