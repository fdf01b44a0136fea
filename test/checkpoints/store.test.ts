import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import {
  chmodSync,
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { cleanEnv, git, tempFolder, tempRepository, writeFiles } from "../support/folders.js";
import { open, snapshot, start, storeOf } from "./support.js";

const gitDirOf = (root) => join(storeOf(root), "store.git");

function packedBytes(root) {
  const folder = join(gitDirOf(root), "objects/pack");
  return readdirSync(folder).reduce((bytes, name) => bytes + statSync(join(folder, name)).size, 0);
}

function script(folder, name, body) {
  writeFiles(folder, { [name]: `#!/bin/sh\n${body}\n` });
  chmodSync(join(folder, name), 0o755);
  return join(folder, name);
}

async function useEverything(root, overrides) {
  const run = await start(root, overrides);
  writeFiles(root, { a: "edited" });
  expect(`${await run.patch()}`).toContain("+edited");
  await run.undo();
  await (await start(root, { ...overrides, runId: "other" })).checkpoints.drop();
  expect(readFileSync(join(root, "a"), "utf8")).toBe("a");
}

describe("git calls", () => {
  test("run nothing that the repository, the store, the settings or the environment name", async () => {
    const marks = tempFolder();
    const decoy = script(tempFolder(), "decoy", `touch ${marks}/ran`);
    const config = `[core]\nfsmonitor=${decoy}\npager=${decoy}\n[filter "x"]\nclean=${decoy}\nsmudge=${decoy}\n[diff]\nexternal=${decoy}\n[diff "x"]\ntextconv=${decoy}\n`;
    const root = tempRepository({ a: "a", ".gitattributes": "* filter=x diff=x", "nested/b": "" });
    git(join(root, "nested"), "init", "--quiet");
    await start(root);
    for (const gitDir of [join(root, ".git"), join(root, "nested/.git"), gitDirOf(root)]) {
      writeFiles(gitDir, { config });
      for (const hook of ["reference-transaction", "post-index-change"]) script(gitDir, `hooks/${hook}`, decoy);
    }
    writeFiles(gitDirOf(root), { commondir: join(root, ".git") });
    script(root, "bin/git", decoy);
    const env = cleanEnv({
      PATH: `bin::${root}/bin:${process.env.PATH}`,
      GIT_EXTERNAL_DIFF: decoy,
      GIT_TRACE: `${marks}/trace`,
    });
    writeFiles(env.HOME, { ".gitconfig": config });
    await useEverything(root, { env });
    expect(readdirSync(marks)).toEqual([]);
    git(root, "status");
    expect(readdirSync(marks)).toEqual(["ran"]);
  });

  test.skipIf(process.platform !== "linux")(
    "are few, see no secret and lead their own process group (Linux)",
    async () => {
      const bin = tempFolder();
      const real = execFileSync("sh", ["-c", "command -v git"], { encoding: "utf8" }).trim();
      script(
        bin,
        "git",
        `env >> ${bin}/env; echo $$ $(cut -d' ' -f5 /proc/$$/stat) >> ${bin}/calls; exec ${real} "$@"`,
      );
      const env = cleanEnv({ PATH: `${bin}:${process.env.PATH}`, SOME_API_KEY: "dummy-value" });
      const calls = () => readFileSync(join(bin, "calls"), "utf8").trim().split("\n");
      const root = tempRepository({ a: "a" });
      const { checkpoints } = await start(root, { env });
      expect(calls()).toHaveLength(3);
      await checkpoints.save("idle");
      expect(calls()).toHaveLength(5);
      writeFiles(root, { a: "edited" });
      await checkpoints.save("edited");
      expect(calls()).toHaveLength(8);
      for (const call of calls()) expect(call).toMatch(/^(\d+) \1$/);
      expect(readFileSync(join(bin, "env"), "utf8")).not.toContain("dummy-value");
    },
  );

  test("need git", async () => {
    const failure = { code: "ENOENT", message: expect.stringContaining("Install git") };
    await expect(open(tempFolder(), { env: { PATH: tempFolder() } })).rejects.toMatchObject(failure);
  });
});

describe("the store", () => {
  test("is refused behind a link, and links inside it are not followed", async () => {
    const outside = tempFolder({ decoy: "" });
    const linked = tempFolder();
    symlinkSync(outside, join(linked, ".agentloop"));
    await expect(start(linked)).rejects.toThrow(".agentloop is a link");
    const root = tempFolder({ a: "a" });
    mkdirSync(gitDirOf(root), { recursive: true });
    for (const name of ["objects", "refs", "../lock"]) symlinkSync(outside, join(gitDirOf(root), name));
    for (const name of ["config", "seal", "cache", "../.gitignore"])
      symlinkSync(join(outside, "decoy"), join(gitDirOf(root), name));
    const before = snapshot(outside);
    await useEverything(root);
    expect(snapshot(outside)).toEqual(before);
  });

  test("keeps its checkpoints when copied, but not its word on what they hold", async () => {
    const original = tempFolder({ a: "a" });
    const { first } = await start(original);
    const root = tempFolder();
    cpSync(original, root, { recursive: true });
    const packs = join(gitDirOf(root), "objects/pack");
    for (const name of readdirSync(packs).filter((name) => name.endsWith(".idx"))) {
      rmSync(join(packs, name));
      writeFileSync(join(packs, name), "wrong");
    }
    writeFiles(gitDirOf(root), {
      [`objects/pack/pack-${"1".repeat(40)}.pack`]: "junk",
      "refs/runs/00": "2".repeat(40),
    });
    expect(`${await (await open(root)).read(first.commit, "a")}`).toBe("a");
    await useEverything(root);
  });

  test("works after a crash left locks and a torn cache", async () => {
    const root = tempFolder({ a: "a" });
    await start(root);
    const [ref] = readdirSync(join(gitDirOf(root), "refs/runs"));
    const deadPid = execFileSync("sh", ["-c", "echo $$"]);
    writeFiles(gitDirOf(root), {
      [`refs/runs/${ref}.lock`]: "",
      "../lock": deadPid,
      cache: "DIRC torn",
      "objects/pack/tmp_pack_1": "",
    });
    await useEverything(root);
  });

  test("starts afresh when deleted during a run, and says what is gone", async () => {
    const root = tempFolder({ a: "a" });
    const { checkpoints, first } = await start(root);
    rmSync(join(root, ".agentloop"), { recursive: true });
    expect((await checkpoints.save("after")).tree).toBe(first.tree);
    for (const commit of [first.commit, "--output=x"]) {
      await expect(checkpoints.list(commit)).rejects.toMatchObject({ code: "ENOCHECKPOINT" });
    }
  });

  test("is shared between runs, and a drop frees only what one run used", async () => {
    const shared = randomBytes(200_000);
    const root = tempFolder({ shared });
    const one = await start(root);
    writeFiles(root, { own: randomBytes(200_000) });
    const two = await start(root, { runId: "../two words" });
    expect(packedBytes(root)).toBeLessThan(420_000);
    rmSync(join(root, "own"));
    const [, later] = await Promise.all([two.checkpoints.drop(), one.checkpoints.save("meanwhile")]);
    expect(packedBytes(root)).toBeLessThan(220_000);
    expect((await one.checkpoints.read(later.commit, "shared")).equals(shared)).toBe(true);
    await one.checkpoints.drop();
    expect(packedBytes(root)).toBe(0);
    expect(await (await start(root)).held()).toEqual(["shared"]);
  });
});
