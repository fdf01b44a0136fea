// The places that `writablePaths` opens to the file tools and to the command policy.
import { existsSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cleanEnv, tempFolder, writeFiles } from "../../support/folders.js";
import { calling, project } from "../../tools/setup.js";

test.for(["its name", "a link to it", "/"])("a folder opened by %s can be read, changed and searched", async (how) => {
  const [folder, link] = [tempFolder({ "conf/site": "port 80\n" }), join(tempFolder(), "link")];
  symlinkSync(folder, link);
  const writablePaths = [{ "its name": folder, "a link to it": link }[how] ?? "/"];
  const { read, write, edit, search, workspace } = await project({}, () => ({ writablePaths }));
  expect(await read(`${folder}/conf/site`)).toEqual({ text: "port 80\n" });
  await edit(`${folder}/conf/site`, "80", "81");
  await write(`${link}/new/file`, "x");
  expect(await search({ pattern: "port", path: folder })).toBe(`${folder}/conf/site:1:port 81`);
  expect(await search({ path: folder })).toContain(`${folder}/new/file`);
  // A read-only step may write only scratch files.
  expect(await workspace.files.isScratch(`${folder}/x`)).toBe(false);
});

test("a link leads no further than what was opened, and one in the workspace opens nothing", async () => {
  const [folder, elsewhere, root] = [tempFolder(), tempFolder({ file: "decoy" }), tempFolder()];
  for (const place of [folder, root]) symlinkSync(elsewhere, join(place, "link"));
  const { read } = await project({}, () => ({ root, writablePaths: [folder, join(root, "link")] }));
  for (const path of [`${folder}/link/file`, "link/file"])
    expect((await read(path)).text).toMatch(/outside the workspace/);
});

test("with / open, credentials, the runtime's files and its process stay closed", async () => {
  const env = cleanEnv();
  const home = env.HOME;
  const guarded = [".ssh/key", ".config/agentloop/kept", "other/.agentloop/runs/a", "other/.git/config"];
  writeFiles(home, Object.fromEntries([...guarded, "plain/a"].map((path) => [path, "decoy"])));
  const refused = [
    ["read_file", { path: "~/.ssh/key" }],
    ["read_file", { path: "/proc/self/status" }],
    ...[...guarded, "other/agentloop.yaml"].map((path) => ["write_file", { path: `~/${path}`, content: "x" }]),
    ["write_file", { path: "$TMPDIR/../x", content: "x" }],
    ...[".ssh", ".ssh/key", ".s*", ".config", "other/.agentloop"].map((path) => [
      "run_command",
      { command: `rm -rf ${home}/${path}` },
    ]),
  ];
  const allowed = [
    ["search", { pattern: "decoy", path: home }],
    ["run_command", { command: `rm -rf ${home}/plain` }],
  ];
  const { results } = await calling([...allowed, ...refused], { env, sandbox: "off", writablePaths: ["/"] });
  expect([results[0].includes("plain/a"), results[0].includes(".ssh")]).toEqual([true, false]);
  for (const text of results.slice(2)) expect(text).toMatch(/hidden from|outside the|agentloop's own|belongs to git/);
  expect(guarded.map((path) => readFileSync(join(home, path), "utf8"))).toEqual(guarded.map(() => "decoy"));
  expect(existsSync(join(home, "plain"))).toBe(false);
});
