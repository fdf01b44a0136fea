// The places outside the workspace that file tools reach: scratch folders and installed sources.

import { randomUUID } from "node:crypto";
import { existsSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { tempFolder } from "../../support/folders.js";
import { calling, project } from "../../tools/setup.js";

const braced = (name) => `$\{${name}}`;

test("$TMPDIR is the commands' own, and no variable becomes a folder", async () => {
  const { write, read, call, search, root } = await project();
  await write("$TMPDIR/a/note", "first");
  expect((await call("run_command", { command: 'cat "$TMPDIR/a/note" && echo second > "$TMPDIR/b"' })).text).toMatch(
    /^first/,
  );
  expect(await read(`${braced("TMPDIR")}/b`)).toEqual({ text: "second\n" });
  expect(await search({ pattern: "first", path: "$TMPDIR" })).toMatch(/\/a\/note:1:first$/);
  for (const path of ["$HOME/x", "$TMPDIR/../x", "$OUT/x"]) expect((await write(path, "x")).isError, path).toBe(true);
  await write("$id/route.ts", "x");
  expect(readdirSync(root)).toEqual(["$id"]);
});

test("without a private /tmp, that path is refused with the way forward", async () => {
  const { write } = await project();
  expect((await write(`${tempFolder()}/x`, "x")).text).toMatch(/outside the workspace/);
  expect((await write(`/tmp/${randomUUID()}/x`, "x")).text).toContain("$TMPDIR/");
});

test("/tmp is the sandbox's, and never the machine's", async ({ skip }) => {
  const decoys = tempFolder({ file: "DECOY" });
  const { write, read, call, search, workspace, at } = await project({}, () => ({ sandbox: "auto" }));
  skip(!workspace.sandbox.active || process.platform !== "linux" || !decoys.startsWith("/tmp/"), "no private /tmp");
  const path = `/tmp/${randomUUID()}`;
  await write(path, "first");
  const command = `cat ${path} && echo second > ${path} && ln -s ${decoys} /tmp/link`;
  expect((await call("run_command", { command })).text).toMatch(/^first/);
  expect([(await read(path)).text, await search({ pattern: "second|DECOY", path: "/tmp" })]).toEqual([
    "second\n",
    `${path}:1:second`,
  ]);
  symlinkSync(decoys, at("link"));
  for (const name of [`${decoys}/file`, "/tmp/link/file", "link/file"]) {
    expect((await read(name)).isError, name).toBe(true);
    await write(name, "x");
  }
  expect([existsSync(path), readFileSync(join(decoys, "file"), "utf8")]).toEqual([false, "DECOY"]);
});

test("a link in a scratch folder leads past no rule", async () => {
  const { results, text, of } = await calling(
    [
      ["run_command", { command: 'ln -s "$PWD/src" "$TMPDIR/link"' }],
      ["write_file", { path: "$TMPDIR/link/a", content: "x" }],
    ],
    { files: { "src/a": "a" }, disallowedTools: ["Edit(src/**)"] },
  );
  expect([results[1], text("src/a"), of("tool.refused").length]).toEqual([
    expect.stringContaining("Edit(src/**)"),
    "a",
    1,
  ]);
});

const SOURCES = [
  "mono/node_modules/.pnpm/dep@1/node_modules/dep/index.js",
  "home/go/pkg/mod/github.com/a/b@v1.0.0/b.go",
  "goroot/src/fmt/print.go",
  "home/.cargo/registry/src/index/serde-1.0.0/src/lib.rs",
  "home/.rustup/toolchains/stable/lib/rustlib/src/rust/library/core/lib.rs",
  "home/.pyenv/versions/3.12.1/lib/python3.12/site-packages/botocore/credentials.py",
  "home/.m2/repository/a/b/1/b-1.pom",
  "home/.cache/agentloop/packages/cargo_home/registry/src/index/a/lib.rs",
  "prefix/lib/node_modules/npm/index.js",
  "prefix/include/node/node.h",
];
const DECOYS = [
  "mono/.env",
  "mono/sibling/index.js",
  "mono/node_modules/.cache/a",
  "mono/node_modules/dep/.npmrc",
  "mono/node_modules/dep/server.key",
  "other/node_modules/dep/index.js",
  "home/go/pkg/mod/cache/vcs/1/config",
  "home/go/src/mine/main.go",
  "home/.cargo/credentials.toml",
  "home/.cargo/registry/index/a/config.json",
  "home/.cargo/git/checkouts/a/1/.git/config",
  "home/.m2/settings.xml",
  "home/.m2/repository/settings.xml",
  "home/.cache/agentloop/packages/npm_config_cache/_logs/1.log",
  "prefix/lib/node_modules/npm/npmrc",
  "prefix/etc/npmrc",
];

async function machine(more = () => ({})) {
  const files = [...SOURCES.map((path) => [path, "SOURCE"]), ...DECOYS.map((path) => [path, "DECOY"])];
  const opened = await project({ ...Object.fromEntries(files), "mono/app/a": "", "prefix/bin/node": "" }, (top) => ({
    root: join(top, "mono/app"),
    env: { HOME: join(top, "home"), GOROOT: join(top, "goroot"), PATH: `${top}/prefix/bin:${process.env.PATH}` },
    ...more(top),
  }));
  return { ...opened, top: (path) => join(opened.root, "../..", path) };
}

test("installed sources can be read and searched, but not changed", async () => {
  const { read, write, search, top, at } = await machine();
  for (const path of SOURCES.map(top)) {
    expect(await read(path), path).toEqual({ text: "SOURCE" });
    expect(await search({ pattern: "SOURCE", path: join(path, "..") })).toBe(`${path}:1:SOURCE`);
    expect((await write(path, "x")).text).toContain("can only be read");
  }
  symlinkSync("../node_modules/.pnpm/dep@1/node_modules", at("node_modules"));
  expect(await read("node_modules/dep/index.js")).toEqual({ text: "SOURCE" });
});

test("what sits beside them is neither read, found nor listed, through a link either", async () => {
  const { read, search, top } = await machine();
  symlinkSync("../sibling", top("mono/node_modules/sibling"));
  symlinkSync(top("mono/sibling"), top("home/.cache/agentloop/packages/nuget_packages"));
  const linked = ["mono/node_modules/sibling/index.js", "home/.cache/agentloop/packages/nuget_packages/index.js"];
  for (const path of [...DECOYS, ...linked]) {
    expect((await read(top(path))).text, path).toContain("outside the workspace");
    for (let folder = top(path); folder !== top(""); folder = join(folder, "..")) {
      expect(await search({ pattern: "DECOY", path: folder }), folder).not.toMatch(/:1:/);
      expect((await search({ path: folder })).split("\n")).not.toContain(top(path));
    }
  }
});

test("a folder that the user hid stays hidden, above the workspace too", async () => {
  const { read, top } = await machine((folder) => ({
    hiddenPaths: [join(folder, "mono"), join(folder, "goroot/src/fmt")],
  }));
  for (const path of [SOURCES[0], SOURCES[2]]) expect((await read(top(path))).isError, path).toBe(true);
});
