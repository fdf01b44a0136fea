import { execFileSync } from "node:child_process";
import { join } from "node:path";
import fc from "fast-check";
import picomatch from "picomatch";
import { describe, expect, test } from "vitest";
import { parseGlob } from "../../src/workspace/files/glob.js";
import { cleanEnv, git, tempFolder } from "../support/folders.js";
import { decoyKey, numberedLines, project, SECRET } from "./setup.js";

const tree = {
  ".gitignore": "dist\n*.gen.ts\n",
  ".config/a.ts": "needle\n",
  ".agentloop/output/1.log": "needle\n",
  "dist/a.ts": "needle\n",
  "src/a.gen.ts": "needle\n",
  "src/a.ts": "hay\r\nneedle\r\n",
  "src/deep/b.js": "needle\n",
};

describe.each(["in a repository", "outside one"])("%s", (where) => {
  test("ignored files stay out, with a glob or a path too, and dotfiles are in", async () => {
    const { search, root } = await project(tree);
    if (where === "in a repository") git(root, "init", "--quiet");
    expect(await search({})).toBe(".config/a.ts\n.gitignore\nsrc/a.ts\nsrc/deep/b.js");
    expect(await search({ pattern: "needle$" })).toBe(
      ".config/a.ts:1:needle\nsrc/a.ts:2:needle\nsrc/deep/b.js:1:needle",
    );
    expect(await search({ glob: "*.ts" })).toBe(".config/a.ts\nsrc/a.ts");
    expect(await search({ glob: "**/*" })).toBe(await search({}));
    for (const glob of ["src/**/*.{ts,js}", "src/", `${root}/src/**`]) {
      expect(await search({ glob })).toBe("src/a.ts\nsrc/deep/b.js");
    }
    for (const glob of ["deep/*", "src/deep/*", "!*.ts"])
      expect(await search({ path: "src", glob })).toBe("src/deep/b.js");
    expect(await search({ path: "src" })).toBe("src/a.ts\nsrc/deep/b.js");
    expect(await search({ pattern: "needle", path: "dist" })).toBe("dist/a.ts:1:needle");
    expect(await search({ pattern: "needle", path: ".agentloop/output" })).toBe(".agentloop/output/1.log:1:needle");
  });

  test("a .gitignore above the project does not empty it", async () => {
    const { search, root } = await project({ ".gitignore": "*\n", "app/a": "" }, (top) => ({ root: join(top, "app") }));
    if (where === "in a repository") git(root, "init", "--quiet");
    expect(await search({})).toBe("a");
  });
});

test("patterns and paths are never options, and the user's ripgrep settings do not apply", async () => {
  const settings = join(tempFolder({ rc: "--invert-match\n" }), "rc");
  const { search } = await project({ "-v": "use --files\n", other: "x\n" }, () => ({
    env: cleanEnv({ RIPGREP_CONFIG_PATH: settings }),
  }));
  expect(await search({ pattern: "--files" })).toBe("-v:1:use --files");
  expect(await search({ pattern: "use", path: "-v" })).toBe("-v:1:use --files");
});

test("a faulty regex is tried as text, then explained", async () => {
  const { search, call } = await project({ a: "total(1)\n" });
  expect(await search({ pattern: "total(" })).toMatch(/^a:1:total\(1\)\n\[Not a valid regex/);
  expect(await call("search", { pattern: "(?<=x)y" })).toEqual({
    isError: true,
    text: expect.stringContaining("look-"),
  });
  expect(await search({ pattern: "a\nb" })).toContain("one line");
  expect(await search({ path: "nowhere" })).toBe("nowhere does not exist.");
});

test.each([5, 100])("output is capped and always the first hits, with %i lines a file", async (lines) => {
  const names = Array.from({ length: 40 }, (_, index) => `f${String(index).padStart(2, "0")}`);
  const { search } = await project(Object.fromEntries(names.map((name) => [name, numberedLines(lines)])));
  const all = names.flatMap((name) => Array.from({ length: lines }, (_, at) => `${name}:${at + 1}:line ${at + 1}`));
  expect(await search({ pattern: "line" })).toBe(
    `${all.slice(0, 100).join("\n")}\n[Only the first 100 are shown. Narrow the search.]`,
  );
});

test("pipes, binaries, giant lines and explosive patterns do no harm", async () => {
  const { search, at } = await project({
    binary: "needle\0",
    giant: `${"é".repeat(1000)} needle ${"a".repeat(1e6)}!\n`,
    ["a".repeat(200)]: "",
  });
  execFileSync("mkfifo", [at("pipe")]);
  expect(await search({ pattern: "needle" })).toMatch(/^giant:1:…é{30} needle a+…$/);
  expect(await search({ pattern: "needle", path: "binary" })).toContain("binary file");
  expect(await search({ pattern: "(a+)+$" })).toBe("No matches.");
  expect(await search({ glob: `${"*a".repeat(30)}*b` })).toBe("No files.");
  expect(await search({ glob: "{a,b}".repeat(30) })).toContain("at most 64");
});

test("a hit shows its own line, whatever the file's encoding and however far in it is", async () => {
  const { search } = await project({
    bom: "\uFEFFneedle\r\n1:2:needle\r\n\r\n",
    far: `${"x".repeat(1e5)} needle`,
    wide: Buffer.from("\uFEFFneedle", "utf16le"),
  });
  expect((await search({ pattern: "needle|^$" })).split("\n")).toEqual([
    "bom:1:needle",
    "bom:2:1:2:needle",
    "bom:3:",
    `far:1:…${"x".repeat(59)} needle`,
    "wide:1:(UTF-16 text)",
  ]);
});

test("a search that cannot finish ends at its time limit or when stopped", async () => {
  const { workspace, at } = await project({ "sub/a": "" });
  execFileSync("mkfifo", [at("sub/.gitignore")]);
  const query = { path: ".", maxHits: 10, timeoutMs: 50 };
  expect(await workspace.files.search(query, new AbortController().signal)).toMatchObject({ timedOut: true });
  await expect(workspace.files.search({ ...query, timeoutMs: 60_000 }, AbortSignal.timeout(50))).rejects.toThrow();
});

test("neither a cut line nor single lines of a key give a secret away", async () => {
  const { search } = await project({ long: `x ${"y ".repeat(110)}${SECRET}\n`, "key.pem": decoyKey.text });
  const text = await search({ pattern: "." });
  expect(text).toContain("key.pem:5:[masked secret]");
  for (const part of [SECRET.slice(0, 10), ...decoyKey.lines]) expect(text).not.toContain(part);
});

test("globs mean what they mean to picomatch", () => {
  const word = (...units) => fc.string({ unit: fc.constantFrom(...units), minLength: 1, maxLength: 3 });
  const segment = fc.oneof(
    word("a", "b", "*", "?", "[a-b]", "{a,bc}").filter((text) => !text.includes("**")),
    fc.constant("**"),
  );
  const glob = fc.array(segment, { minLength: 2, maxLength: 4 }).filter((parts) => parts.at(-1) !== "**");
  const path = fc.array(word("a", "b", "c"), { minLength: 1, maxLength: 4 });
  const property = fc.property(glob, path, (globParts, pathParts) => {
    const [pattern, name] = [globParts.join("/"), pathParts.join("/")];
    fc.pre(pattern.split("{").length < 6);
    expect(parseGlob(pattern).matches(name)).toBe(picomatch.isMatch(name, pattern, { dot: true }));
  });
  fc.assert(property, { seed: 5, numRuns: 700 });
  expect(parseGlob("app/[id]/*.tsx").matches("app/[id]/page.tsx")).toBe(true);
});

test("context is shown once for neighbouring matches, in any case if asked", async () => {
  const { search } = await project({ a: "\uFEFF1\r\nHit\r\nhit\r\n4\r\n5\r\n6\r\nhit", b: "hit\n\n3\n" });
  const lines = ["a-1-1", "a:2:Hit", "a:3:hit", "a-4-4", "--", "a-6-6", "a:7:hit", "--", "b:1:hit", "b-2-"];
  expect(await search({ pattern: "HIT", ignore_case: true, context: 1 })).toBe(lines.join("\n"));
});

test("context is masked, cut and bounded", async () => {
  const { search } = await project({
    key: `${decoyKey.text}hit\n${"x".repeat(225)} ${SECRET}\n`,
    many: "match\nother\n".repeat(3000),
  });
  const found = await search({ pattern: "hit", context: 4 });
  expect(found).toMatch(/key-12-\[masked secret\]\n[\s\S]*key-16-x+ .*…$/);
  for (const part of [SECRET.slice(0, 8), ...decoyKey.lines]) expect(found).not.toContain(part);
  expect((await search({ pattern: "match", context: 5000 })).split("\n").length).toBeLessThan(700);
});

test.each(["**/*.ts", "*.ts", "src/**/*.{ts,js}", "src/*.ts", "src/**", "ma*.ts"])(
  "the pattern %s lists files",
  async (pattern) => {
    const { search } = await project({ "src/main.ts": "", "tsconfig.json": '"**/*.ts"' });
    expect(await search({ pattern })).toMatch(/^The pattern is a glob.*\nsrc\/main.ts$/);
  },
);

test("a glob is still found as text, and a regex stays one", async () => {
  const { search } = await project({ "src/main.ts": "a.b", "tsconfig.json": '"**/*.ts"' });
  expect(await search({ pattern: "**/*.ts", glob: "*.json" })).toMatch(/^tsconfig.json:1:/);
  expect(await search({ pattern: "a.*b" })).toBe("src/main.ts:1:a.b");
  expect(await search({ pattern: "*.py" })).toContain("No file fits that glob");
});

test("a glob may be a list, and one that fits no file says so", async () => {
  const { search } = await project({ "a.js": "x", "b.ts": "x", "c.tsx": "x", "d,e.md": "x" });
  expect(await search({ pattern: "x", glob: "*.js, *.{ts,tsx}" })).toBe("a.js:1:x\nb.ts:1:x\nc.tsx:1:x");
  expect(await search({ glob: "d,e.md" })).toBe("d,e.md");
  expect(await search({ pattern: "y", glob: "*.js,*.ts" })).toBe("No matches.");
  expect(await search({ pattern: "x", glob: "*.py,*.{go,rs}" })).toMatch(/^No file fits that glob/);
});
