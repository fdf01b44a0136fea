// The README's ways in, each as a new user meets it. These need the npm registry: `npm run test:installs`.
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, relative } from "node:path";
import { pathToFileURL } from "node:url";
import { execa, execaSync } from "execa";
import { afterAll, beforeAll, expect, test } from "vitest";
import { git, repository, tempFolder, writeFiles } from "../support/folders.js";
import { calling, shell } from "../support/process.mjs";
import { EXAMPLE_OUTPUT } from "./examples.js";

const scratch = mkdtempSync(join(tmpdir(), "agentloop-installs-"));
const [origin, clone, home] = ["origin", "clone", "home"].map((name) => join(scratch, name));
const { version, devDependencies } = JSON.parse(readFileSync(join(repository, "package.json"), "utf8"));
const gitUrl = `git+${pathToFileURL(origin)}`;
const packed = join(scratch, `agentloop-${version}.tgz`);

// An empty home, and of this machine only its way to the registry.
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => /^(PATH|NODE_EXTRA_CA_CERTS|(https?|no)_proxy)$/i.test(name)),
  ),
  // npm puts this repository's own programs first, and they would hide a missing install.
  PATH: process.env.PATH.split(":")
    .filter((folder) => !folder.endsWith("node_modules/.bin"))
    .join(":"),
  HOME: home,
  TMPDIR: scratch,
  npm_config_registry: execaSync("npm", ["config", "get", "registry"]).stdout,
  npm_config_prefer_offline: "true",
  npm_config_audit: "false",
};
const inFolder = (cwd) => execa({ cwd, env, extendEnv: false, stdin: "ignore" });

let started = { stderr: "" };

beforeAll(async () => {
  mkdirSync(home);
  const isSource = (path) => !["node_modules", "dist", ".git"].includes(relative(repository, path));
  cpSync(repository, origin, { recursive: true, filter: isSource });
  git(origin, "init", "--quiet");
  git(origin, "add", "--all");
  git(origin, "commit", "--quiet", "--message=Start");
  git(scratch, "clone", "--quiet", origin, clone);
  started = await inFolder(clone)`npm start`;
  await inFolder(clone)`npm pack --pack-destination ${scratch}`;
});
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

/** A run that needs the bundle's lazy chunks and both installed dependencies. */
async function expectWorkingCli(command, installed) {
  const replies = [calling(shell("echo found > a.txt"), { name: "search", input: { pattern: "found" } }), "DONE"];
  const project = inFolder(tempFolder({ "replies.json": JSON.stringify(replies), "agentloop.yaml": "maxSteps: 5" }));
  const { stdout } =
    await project`${command} -p task --provider replay -m replies.json --check ${"test -f a.txt"} --output-format json`;
  expect(JSON.parse(stdout)).toMatchObject({ status: "completed", verified: true, filesChanged: ["a.txt"] });
  const ripgrep = await inFolder(
    installed,
  )`node --input-type=module -e ${'console.log((await import("@vscode/ripgrep")).rgPath)'}`;
  expect(existsSync(ripgrep.stdout)).toBe(true);
}

test("npm start repairs the demo in a fresh clone, and leaves the clone clean", () => {
  expect(started.stderr).toContain("Completed and verified");
  expect(git(clone, "status", "--porcelain")).toBe("");
});

test("the packed file holds the bundle, its notices and the suite of tasks, and nothing else", async () => {
  const names = (await inFolder(scratch)`tar -tzf ${packed}`).stdout.replace(/^package\//gm, "").split("\n");
  expect(names.filter((name) => !/^(dist|examples\/suite)\//.test(name)).sort()).toEqual([
    "LICENSE",
    "README.md",
    "package.json",
  ]);
  expect(names).toContain("dist/THIRD-PARTY-NOTICES.txt");
  expect(names.filter((name) => /^dist\/(meta\.json|cache)/.test(name))).toEqual([]);
});

test("publint and are-the-types-wrong find nothing in the packed file", async () => {
  const npx = inFolder(tempFolder())({ reject: false, all: true });
  for (const command of [
    ["publint@0.3", "run", packed, "--strict"],
    ["@arethetypeswrong/cli@0.18", packed, "--profile", "esm-only"],
  ]) {
    const { exitCode, all } = await npx`npx --yes ${command}`;
    expect(exitCode, all).toBe(0);
  }
});

test("the packed file, in an empty folder, runs the CLI, and type-checks and runs the library examples", async () => {
  const folder = tempFolder({ "package.json": '{ "type": "module" }' });
  const here = inFolder(folder);
  await here`npm install ${packed}`;
  await expectWorkingCli(join(folder, "node_modules/.bin/agentloop"), join(folder, "node_modules/agentloop"));

  await here`npm install -D ${["typescript", "@types/node"].map((name) => `${name}@${devDependencies[name]}`)}`;
  for (const name of Object.keys(EXAMPLE_OUTPUT)) cpSync(join(repository, "examples", name), join(folder, name));
  const snippets = ["README.md", "docs/library.md"]
    .flatMap((page) => [...readFileSync(join(repository, page), "utf8").matchAll(/^```ts\n(.*?)^```/gms)])
    .map(([, source], index) => [`snippet-${index}.ts`, source]);
  const compilerOptions = { strict: true, module: "nodenext", target: "es2022", types: ["node"], skipLibCheck: false };
  writeFiles(folder, { ...Object.fromEntries(snippets), "tsconfig.json": JSON.stringify({ compilerOptions }) });
  await here`npx tsc`;
  for (const [name, output] of Object.entries(EXAMPLE_OUTPUT))
    expect((await here`node ${name.replace(/\.ts$/, ".js")}`).stdout).toBe(output);
});

test("a git URL installs into a project", async () => {
  const folder = tempFolder({ "package.json": "{}" });
  await inFolder(folder)`npm install ${gitUrl}`;
  await expectWorkingCli(join(folder, "node_modules/.bin/agentloop"), join(folder, "node_modules/agentloop"));
});

test.for([
  ["a git URL", gitUrl],
  ["the packed file", packed],
  ["a clone", "."],
])("%s installs globally", async ([, source]) => {
  const prefix = tempFolder();
  await inFolder(source === "." ? clone : tempFolder())`npm install -g --prefix ${prefix} ${source}`;
  await expectWorkingCli(join(prefix, "bin/agentloop"), join(prefix, "lib/node_modules/agentloop"));
});
