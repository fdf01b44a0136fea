// Real projects install a dependency and run their tests in the sandbox. Needs the toolchains and their registries.
//
//   node test/trials/toolchains.mjs [--user UID] [--path PATH] [--only NAME]
//
// Run by root, --user repeats it all as that user with an empty home folder, and --path gives that user's PATH.
import { execFileSync } from "node:child_process";
import { chownSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { parseArgs } from "node:util";
import { bundleShell, defaultOptions } from "../support/bundled-shell.mjs";

const POM = `<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>trial</groupId><artifactId>trial</artifactId><version>1</version>
  <properties><maven.compiler.source>8</maven.compiler.source><maven.compiler.target>8</maven.compiler.target></properties>
  <dependencies>
    <dependency><groupId>junit</groupId><artifactId>junit</artifactId><version>4.13.2</version></dependency>
  </dependencies>
</project>`;

const PROJECTS = {
  npm: {
    files: {
      "package.json": '{ "name": "trial", "scripts": { "test": "node --test" } }',
      "a.test.js": 'require("node:test")("number", () => require("node:assert")(require("is-number")(5)));',
    },
    command: "npm install is-number@7 && npm test",
    proof: /# pass 1|ℹ pass 1/,
  },
  pytest: {
    files: { "test_a.py": "import six\n\ndef test_text():\n    assert six.ensure_str(b'a') == 'a'\n" },
    command: "python3 -m venv .venv && .venv/bin/pip install six pytest && .venv/bin/pytest",
    proof: /1 passed/,
  },
  go: {
    files: {
      "go.mod": "module trial\n\ngo 1.19\n",
      "a_test.go": `package trial
import ("testing"; "github.com/google/uuid")
func TestLength(t *testing.T) { if len(uuid.NewString()) != 36 { t.Fail() } }`,
    },
    command: "go get github.com/google/uuid@v1.6.0 && go test -count=1 -v ./...",
    proof: /--- PASS: TestLength/,
  },
  cargo: {
    files: {
      "Cargo.toml": '[package]\nname = "trial"\nversion = "0.1.0"\nedition = "2021"\n[dependencies]\nitoa = "1"\n',
      "src/lib.rs": '#[test] fn formats() { assert_eq!(itoa::Buffer::new().format(7), "7"); }',
    },
    command: "cargo test",
    proof: /ok\. 1 passed/,
  },
  maven: {
    files: {
      "pom.xml": POM,
      "src/test/java/ATest.java": "public class ATest { @org.junit.Test public void adds() { assert 1 + 1 == 2; } }",
    },
    command: "mvn --batch-mode test",
    proof: /Tests run: 1, Failures: 0, Errors: 0/,
  },
};
const LAYOUTS = ["top", "worktree", "subfolder"];
const GIT = "git -c user.name=trial -c user.email=trial@example.com";

function makeProject(folder, files, layout, env) {
  const top = join(folder, "repository");
  const project = layout === "subfolder" ? join(top, "packages/app") : top;
  const ignored = "node_modules\n.venv\ntarget\n__pycache__\n.agentloop\n";
  for (const [path, content] of Object.entries({ ...files, ".gitignore": ignored })) {
    mkdirSync(dirname(join(project, path)), { recursive: true });
    writeFileSync(join(project, path), content);
  }
  const setUp = `git init -q && git add -A && ${GIT} commit -qm Start && git worktree add -q ../worktree`;
  execFileSync("sh", ["-c", setUp], { cwd: top, env });
  return layout === "worktree" ? join(folder, "worktree") : project;
}

async function attempt(root, { command, proof }, env) {
  const options = defaultOptions(root, env);
  const shell = await openShell(options, await findSecrets(options));
  const start = performance.now();
  const commit = `touch done && git add -A . && ${GIT} commit -qm Done`;
  const { exitCode, output } = await shell.exec(`${command} && ${commit}`, { timeoutMs: 600_000 }).finally(shell.close);
  if (exitCode === 0 && proof.test(output)) return `pass, ${Math.round((performance.now() - start) / 1000)} s`;
  console.error(output);
  process.exitCode = 1;
  return exitCode === 127 ? "not installed" : "FAIL";
}

async function tryAll(folder, env) {
  for (const [name, project] of Object.entries(PROJECTS).filter(([name]) => name === (flags.only ?? name))) {
    const cells = [];
    for (const layout of LAYOUTS) {
      cells.push(await attempt(makeProject(join(folder, name, layout), project.files, layout, env), project, env));
    }
    console.log(`| ${[process.getuid(), name, ...cells].join(" | ")} |`);
  }
}

async function tryAsUser(uid, env) {
  const HOME = join(scratch, "home");
  mkdirSync(HOME);
  chownSync(HOME, uid, uid);
  for (const name of ["own", "shell.mjs"]) rmSync(join(scratch, name), { recursive: true });
  chownSync(scratch, uid, uid);
  process.chdir("/");
  process.setgroups([]);
  process.setgid(uid);
  process.setuid(uid);
  const common = Object.entries(env).filter(([, value]) => !value.startsWith(env.HOME));
  await tryAll(join(HOME, "projects"), { ...Object.fromEntries(common), HOME, PATH: flags.path ?? "/usr/bin:/bin" });
}

const text = { type: "string" };
const { values: flags } = parseArgs({ options: { user: text, path: text, only: text } });
const scratch = realpathSync(mkdtempSync(join(tmpdir(), "agentloop-trial-")));
const { findSecrets, openShell } = await import(await bundleShell(scratch));
const needed = /^(PATH|HOME|LANG|GO\w+|(CARGO|RUSTUP|PYENV|JAVA|PIP)_\w+)$|CERT|_CA_|CAINFO|_PROXY$/i;
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => needed.test(name)));
try {
  console.log(`| uid | toolchain | ${LAYOUTS.join(" | ")} |\n|---|---|---|---|---|`);
  await tryAll(join(scratch, "own"), env);
  if (flags.user) await tryAsUser(Number(flags.user), env);
} finally {
  // Go leaves its modules read-only.
  execFileSync("chmod", ["-R", "u+w", scratch]);
  rmSync(scratch, { recursive: true, force: true });
}
