import { defineConfig } from "vitest/config";

// The bundler imports prompts as text; the tests must see them the same way.
const markdownAsText = {
  name: "markdown-as-text",
  transform: (source, id) => (id.endsWith(".md") ? `export default ${JSON.stringify(source)};` : undefined),
};

export default defineConfig({
  plugins: [markdownAsText],
  test: { include: ["test/**/*.test.ts"], testTimeout: 60_000, hookTimeout: 60_000, maxWorkers: "100%" },
});
