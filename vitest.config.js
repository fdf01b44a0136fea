import { defineConfig } from "vitest/config";

// The bundler imports prompts and workflows as text; the tests must see them the same way.
const markdownAsText = {
  name: "markdown-as-text",
  transform: (source, id) => (/\.(?:md|yaml)$/.test(id) ? `export default ${JSON.stringify(source)};` : undefined),
};

// These take minutes and need the npm registry, so they run only with `--mode installs`.
const INSTALLS = "test/package/installs.test.ts";

export default defineConfig(({ mode }) => ({
  plugins: [markdownAsText],
  test:
    mode === "installs"
      ? { include: [INSTALLS], testTimeout: 600_000, hookTimeout: 600_000 }
      : {
          include: ["test/**/*.test.ts"],
          exclude: [INSTALLS],
          testTimeout: 60_000,
          hookTimeout: 60_000,
          maxWorkers: "100%",
        },
}));
