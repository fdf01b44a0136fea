// For each toolchain: what the user does before the run, what the model does, and what the user does afterwards.
// `test` passes only with the dependency that the model adds. `tools` are packages from npm that go on the PATH.

const javascript = (tools, pm, add, more = {}) => ({
  tools,
  files: {
    "package.json": '{ "name": "trial", "private": true, "scripts": { "test": "node check.cjs" } }',
    "check.cjs": 'require("assert")(require("is-number")(require("ms")("1s")));',
    ...more,
  },
  before: `${pm} ${add} is-number@7`,
  model: `${pm} ${add} ms@2`,
  test: `${pm} run test`,
  after: `${pm} ${add} isarray@2`,
});

/** The model edits the manifest and installs, where the others use the command that adds. */
const byManifest = (project, pm) => ({ ...project, model: `npm pkg set dependencies.ms=2 && ${pm} install` });

const BUN = `@oven/bun-${process.platform}-${process.arch === "arm64" ? "aarch64" : "x64"}`;
const BERRY = { "yarn.lock": "", ".yarnrc.yml": "enableTelemetry: false\n" };
const PYTHON_TEST = { "check.py": "import idna, six\nassert six.ensure_str(idna.encode('a')) == 'a'\n" };
const PYPROJECT = { "pyproject.toml": '[project]\nname = "trial"\nversion = "1"\nrequires-python = ">=3.9"\n' };
const JAVA_TEST = {
  "src/test/java/ATest.java": `public class ATest { @org.junit.Test public void loads() throws Exception {
    java.io.File.createTempFile("trial", null).delete(); Class.forName("org.slf4j.Logger"); } }`,
};
const dependency = (name) => {
  const [group, artifact, version] = name.split(":");
  return `<dependency><groupId>${group}</groupId><artifactId>${artifact}</artifactId><version>${version}</version></dependency>`;
};
const addToPom = (name) => `sed -i.bak 's|</dependencies>|${dependency(name)}&|' pom.xml`;
const addToGradle = (name) => `echo 'dependencies { testImplementation "${name}" }' >>build.gradle`;
const CHROMIUM = [
  "chromium --headless --disable-gpu --disable-quic --no-first-run --disable-background-networking",
  '--disable-component-update --disable-sync --host-resolver-rules="MAP * ~NOTFOUND"',
  '$([ "$(id -u)" = 0 ] && echo --no-sandbox) --dump-dom "file://$PWD/page.html" | grep "sum 2"',
].join(" ");

export const PROJECTS = {
  npm: javascript([], "npm", "install"),
  "pnpm 10": javascript(["pnpm@10"], "pnpm", "add"),
  "pnpm 12": javascript(["pnpm@12"], "pnpm", "add"),
  "pnpm 10, install": byManifest(javascript(["pnpm@10"], "pnpm", "add"), "pnpm"),
  "pnpm 12, install": byManifest(javascript(["pnpm@12"], "pnpm", "add"), "pnpm"),
  "pnpm 10, first use": { ...javascript(["pnpm@10"], "pnpm", "add"), before: ":", model: "pnpm add is-number ms" },
  "pnpm 12, first use": { ...javascript(["pnpm@12"], "pnpm", "add"), before: ":", model: "pnpm add is-number ms" },
  "Yarn 1": javascript(["yarn@1"], "yarn", "add"),
  "Yarn 4": javascript(["@yarnpkg/cli-dist@4"], "yarn", "add", BERRY),
  "Yarn 4, install": byManifest(javascript(["@yarnpkg/cli-dist@4"], "yarn", "add", { "yarn.lock": "" }), "yarn"),
  Bun: javascript([BUN], "bun", "add"),
  uv: {
    files: { ...PYPROJECT, ...PYTHON_TEST },
    before: "uv add six",
    model: "uv add idna",
    test: "uv run --offline python check.py",
    after: "uv add iniconfig",
  },
  uvx: {
    files: { "a.py": "x = 1\n" },
    before: "uv tool install pycodestyle",
    model: "uvx pyflakes a.py && uv tool install pyflakes",
    test: "uvx pycodestyle a.py",
    after: "uvx pyflakes a.py",
  },
  pip: {
    files: PYTHON_TEST,
    before: "python3 -m venv .venv && .venv/bin/pip install six",
    model: ".venv/bin/pip install idna",
    test: ".venv/bin/python check.py",
    after: ".venv/bin/pip install iniconfig",
  },
  Go: {
    files: {
      "go.mod": "module trial\n\ngo 1.19\n",
      "a_test.go": `package trial
import ("testing"; "github.com/google/uuid"; "github.com/pkg/errors")
func TestLength(t *testing.T) { if len(errors.New(uuid.NewString()).Error()) != 36 { t.Fail() } }`,
    },
    before: "go get github.com/google/uuid@v1.6.0",
    model: "go get github.com/pkg/errors@v0.9.1",
    test: "go test ./...",
    after: "go get github.com/google/go-cmp@v0.6.0",
  },
  Cargo: {
    files: {
      "Cargo.toml": '[package]\nname = "trial"\nversion = "0.1.0"\nedition = "2021"\n',
      "src/lib.rs": '#[test] fn formats() { assert_eq!(hex::encode(itoa::Buffer::new().format(7)), "37"); }',
    },
    before: "cargo add itoa@1 && cargo fetch",
    model: "cargo add hex@0.4",
    test: "cargo test",
    after: "cargo add either@1 && cargo check",
  },
  Maven: {
    files: {
      "pom.xml": `<project><modelVersion>4.0.0</modelVersion>
  <groupId>trial</groupId><artifactId>trial</artifactId><version>1</version>
  <properties><maven.compiler.source>8</maven.compiler.source><maven.compiler.target>8</maven.compiler.target></properties>
  <dependencies>${dependency("junit:junit:4.13.2")}</dependencies></project>`,
      ...JAVA_TEST,
    },
    before: "mvn -B -q test-compile",
    model: addToPom("org.slf4j:slf4j-api:2.0.13"),
    test: "mvn -B test",
    after: `${addToPom("commons-cli:commons-cli:1.8.0")} && mvn -B -q test-compile`,
  },
  Gradle: {
    files: {
      "settings.gradle": 'rootProject.name = "trial"\n',
      "build.gradle": `plugins { id "java" }
repositories { mavenCentral() }
dependencies { testImplementation "junit:junit:4.13.2" }
tasks.register("outside") { doLast { try { new File(System.getenv("HOME"), "escaped").text = "" } catch (e) {} } }
`,
      ...JAVA_TEST,
    },
    // This leaves the user's daemon running, which must not do the model's work outside the sandbox.
    before: "gradle testClasses",
    model: `${addToGradle("org.slf4j:slf4j-api:2.0.13")} && gradle outside`,
    test: "gradle test",
    after: `${addToGradle("commons-cli:commons-cli:1.8.0")} && gradle testClasses && test ! -e ~/escaped`,
    end: "gradle --stop",
  },
  Chromium: {
    files: { "page.html": "" },
    before: `${CHROMIUM} || :`,
    model: `echo '<script>document.write("sum " + (1 + 1))</script>' >page.html`,
    test: CHROMIUM,
    after: ":",
  },
};
