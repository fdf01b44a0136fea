import { defineConfig } from "vitest/config";

// The bundler imports prompts and workflows as text; the tests must see them the same way.
const markdownAsText = {
  name: "markdown-as-text",
  transform: (source, id) => (/\.(?:md|yaml)$/.test(id) ? `export default ${JSON.stringify(source)};` : undefined),
};

/** Each runs only with its `--mode`: the installs take minutes and need the npm registry, and the live tests spend money. */
const APART = { installs: "test/package/installs.test.ts", live: "test/live/*.test.ts" };

export default defineConfig(({ mode }) => ({
  plugins: [markdownAsText],
  test:
    mode in APART
      ? { include: [APART[mode]], testTimeout: 600_000, hookTimeout: 600_000 }
      : {
          include: ["test/**/*.test.ts"],
          exclude: Object.values(APART),
          testTimeout: 60_000,
          hookTimeout: 60_000,
          maxWorkers: "100%",
        },
}));
