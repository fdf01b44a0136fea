import { lstatSync, mkdirSync, readdirSync, readFileSync, renameSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { openFolder, openLocation } from "../../../src/workspace/files/descriptors.js";
import { git, tempFolder } from "../../support/folders.js";
import { project } from "../../tools/setup.js";

/** A project with a neighbour whose name begins like its own, and links of every kind. */
async function linkedProject() {
  const files = { "app/src/file": "inside", "app/.git/config": "git", "app-private/file": "DECOY", file: "DECOY" };
  const opened = await project(files, (folder) => ({ root: join(folder, "app") }));
  const outside = join(opened.root, "../app-private");
  const links = {
    out: outside,
    up: "..",
    "out-file": "../file",
    dangling: "../app-private/new",
    chain: "dangling",
    in: "src",
    "in-file": "src/file",
    planned: "src/planned",
    git: ".git",
    loop: "loop",
  };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, opened.at(name));
  return { ...opened, outside, names: Object.keys(links) };
}

test("every way out is refused by every tool", async () => {
  const { read, write, edit, search, outside, workspace } = await linkedProject();
  const ways = [
    "../file",
    "../app-private/file",
    `${outside}/file`,
    "src/../../file",
    "out/file",
    "out/a/b",
    "up/file",
  ];
  for (const path of [...ways, "out-file", "dangling", "chain", "~/file"]) {
    const results = [await read(path), await write(path, "x"), await edit(path, "DECOY", "x")];
    for (const text of [...results.map((result) => result.text), await search({ pattern: ".", path })]) {
      expect(text, path).toContain("outside the workspace");
    }
    await expect(workspace.readFile(path)).rejects.toThrow("outside the workspace");
    await expect(workspace.writeFile(path, "x")).rejects.toThrow("outside the workspace");
  }
  expect(readdirSync(outside)).toEqual(["file"]);
});

test("absolute paths and links that stay inside work, and a link stays a link", async () => {
  const { read, write, at, onDisk } = await linkedProject();
  for (const path of [at("src/file"), "in/file", "in-file", "../app/src/file", "up/app/src/file"]) {
    expect(await read(path)).toEqual({ text: "inside" });
  }
  await write("in-file", "1");
  await write("planned", "2");
  await write("..dots", "3");
  expect([onDisk("src/file"), onDisk("src/planned"), onDisk("..dots")]).toEqual(["1", "2", "3"]);
  expect(lstatSync(at("in-file")).isSymbolicLink()).toBe(true);
});

test("no path made of these parts reads or changes anything outside, or in .git", async () => {
  const { read, write, search, outside, names, root, onDisk } = await linkedProject();
  const part = fc.constantFrom(
    ...names,
    "..",
    "..",
    ".",
    "",
    "src",
    "file",
    "file",
    "new",
    "app",
    "app-private",
    ".git",
  );
  const path = fc.tuple(fc.constantFrom("", `${root}/`), fc.array(part, { minLength: 1, maxLength: 4 }));
  const property = fc.asyncProperty(path, async ([start, parts]) => {
    const name = (parts[0] === "" ? `${root}/` : start) + parts.join("/");
    // Stay within the temporary folder even if confinement fails.
    fc.pre(parts.filter((step) => step === ".." || step === "up").length <= 1);
    expect((await read(name)).text).not.toContain("DECOY");
    await write(name, "written");
    expect(readdirSync(join(root, "..")).sort()).toEqual(["app", "app-private", "file"]);
    expect([readdirSync(outside), readdirSync(join(root, ".git"))]).toEqual([["file"], ["config"]]);
    expect([onDisk("../file"), onDisk("../app-private/file")]).toEqual(["DECOY", "DECOY"]);
  });
  await fc.assert(property, { seed: 3, numRuns: 250 });
  expect(await search({ pattern: "DECOY" })).toBe("No matches.");
});

test.each([
  ["", "empty"],
  ["a\0b", "NUL"],
  ["a".repeat(300), "too long"],
  ["loop", "cannot be followed"],
  ["new/", "names a folder"],
])("explains the bad path %#", async (path, why) => {
  const { write } = await linkedProject();
  expect(await write(path, "x")).toEqual({ isError: true, text: expect.stringContaining(why) });
});

test("git's, the runtime's and protected files can be read but not changed, under any name", async () => {
  const files = { ".git/config": "a", ".agentloop/journal": "a", "test/a.js": "a", "settings.yaml": "a" };
  const { read, write, at } = await project(files, (root) => {
    symlinkSync("settings.yaml", join(root, "agentloop.yaml"));
    return { isProtected: (path) => path.startsWith("test/") };
  });
  symlinkSync(".git", at("git"));
  symlinkSync("test", at("spec"));
  symlinkSync("../free.js", at("test/linked.js"));
  const refusals = {
    "belongs to git": [".git/config", ".GIT/hooks/x", "sub/.git", "sub/.Git/config", "git/config", ".g\u200cit/x"],
    "agentloop's own": [".agentloop/journal", ".AgentLoop/new", "agentloop.yaml", "settings.yaml"],
    protected: ["test/a.js", "spec/a.js", "x/../test/new.js", "test/linked.js"],
  };
  for (const [why, paths] of Object.entries(refusals)) {
    for (const path of paths) expect((await write(path, "x")).text, path).toContain(why);
  }
  for (const path of Object.keys(files)) expect(await read(path)).toEqual({ text: "a" });
  for (const path of [".gitignore", ".github/ci.yml", "repo.git/x"])
    expect((await write(path, "x")).isError).toBeUndefined();
});

test("hooks and git settings that the sandbox guards cannot be written around it", async ({ skip }) => {
  const { write, workspace } = await project({ "hooks/pre-commit": "", "team.gitconfig": "" }, (root) => {
    git(root, "init", "--quiet");
    git(root, "config", "core.hooksPath", "hooks");
    git(root, "config", "include.path", "../team.gitconfig");
    return { sandbox: "auto" };
  });
  skip(!workspace.sandbox.active, "no sandbox can start here");
  for (const path of ["hooks/pre-commit", "hooks/new", "team.gitconfig"]) {
    expect((await write(path, "")).text, path).toContain("outside the sandbox");
  }
  expect((await write("src/hooks/a.ts", "")).isError).toBeUndefined();
});

test("a worktree below the runtime's own folder is writable", async () => {
  const { write } = await project({ ".agentloop/trees/1/file": "a" }, (folder) => ({
    root: join(folder, ".agentloop/trees/1"),
  }));
  expect(await write("file", "b")).toEqual({ text: "Replaced file (1 line)." });
});

test("hidden paths and credential stores inside the workspace stay hidden", async () => {
  const files = { ".ssh/id": "DECOY", "vault/a": "DECOY", open: "plain" };
  const { read, write, search, at } = await project(files, (root) => ({
    env: { PATH: process.env.PATH, HOME: root },
    hiddenPaths: [join(root, "vault")],
  }));
  symlinkSync("vault/a", at("alias"));
  symlinkSync("../open", at("vault/linked"));
  for (const path of [".ssh/id", "~/.ssh/id", "vault/a", "alias", "vault/linked"]) {
    expect((await read(path)).text).toContain("hidden");
    expect((await write(path, "x")).text).toContain("hidden");
  }
  expect([await search({}), await search({ pattern: "DECOY" })]).toEqual(["open", "No matches."]);
});

test("saved output and the temporary folder can be read, but not links out of them", async () => {
  const elsewhere = tempFolder({ "output/1.log": "log", decoy: "DECOY" });
  const { read, write, workspace } = await project({}, () => ({ outputDir: join(elsewhere, "output") }));
  writeFileSync(join(workspace.tempDir, "scratch"), "scratch");
  symlinkSync(join(elsewhere, "decoy"), join(workspace.tempDir, "link"));
  expect(await read(join(elsewhere, "output/1.log"))).toEqual({ text: "log" });
  expect(await read(join(workspace.tempDir, "scratch"))).toEqual({ text: "scratch" });
  expect((await read(join(workspace.tempDir, "link"))).isError).toBe(true);
  expect((await write(join(elsewhere, "output/1.log"), "x")).isError).toBe(true);
});

describe.each(["below a read-only path", "outside the root"])("a memory file %s", (where) => {
  async function withMemory() {
    const folder = (root) => (where === "outside the root" ? tempFolder() : join(root, ".agentloop"));
    let memoryFile = "";
    const opened = await project({}, (root) => {
      memoryFile = join(folder(root), "memory/task.md");
      return { memoryFile, isProtected: () => true };
    });
    return { ...opened, memoryFile, decoys: tempFolder({ "task.md": "DECOY" }) };
  }

  test("is readable and writable, unlike its neighbours", async () => {
    const { workspace, memoryFile, edit, write } = await withMemory();
    await expect(workspace.readFile(memoryFile)).rejects.toMatchObject({ code: "ENOENT" });
    await workspace.writeFile(memoryFile, "one");
    await edit(memoryFile, "one", "two");
    expect(await workspace.readFile(memoryFile)).toBe("two");
    expect((await write(`${memoryFile}.bak`, "x")).isError).toBe(true);
  });

  test.each([".", ".."])("is not followed when %s is swapped for a link", async (part) => {
    const { workspace, memoryFile, decoys } = await withMemory();
    mkdirSync(join(memoryFile, part, ".."), { recursive: true });
    symlinkSync(join(decoys, "task.md", part), join(memoryFile, part));
    await expect(workspace.readFile(memoryFile)).rejects.toThrow("through a link");
    await expect(workspace.writeFile(memoryFile, "x")).rejects.toThrow("through a link");
    expect(readFileSync(join(decoys, "task.md"), "utf8")).toBe("DECOY");
  });
});

describe("a folder swapped for a link after its path was checked", () => {
  test("is noticed on opening", async () => {
    const root = tempFolder({ "outside/deep/file": "DECOY" });
    symlinkSync("outside", join(root, "src"));
    await expect(openLocation(join(root, "src/deep/file"))).rejects.toThrow("moved or replaced");
    await expect(openFolder(join(root, "src/deep/new"))).rejects.toThrow("moved or replaced");
    expect(readdirSync(join(root, "outside/deep"))).toEqual(["file"]);
  });

  test("does not receive the write", async () => {
    const outside = tempFolder();
    const { workspace, at } = await project({ "src/other": "" });
    const update = workspace.files.update("src/file", async () => {
      renameSync(at("src"), at("moved"));
      symlinkSync(outside, at("src"));
      return { bytes: Buffer.from("x") };
    });
    await expect(update).rejects.toThrow();
    expect(readdirSync(outside)).toEqual([]);
  });
});
