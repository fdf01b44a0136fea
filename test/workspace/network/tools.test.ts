// The real package managers, each set up as behind a company's proxy, against registries of the test's own.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { cleanEnv, git, tempFolder, tempRepository, writeFiles } from "../../support/folders.js";
import { hasBubblewrap, testShell } from "../shell/support.js";
import { certificate, has, ownProxy } from "./support.js";

const SITE = "https://packages.mirror.test";
const hash = (kind, bytes) => createHash(kind).update(bytes).digest("hex");
const tar = (top, files) => execFileSync("tar", ["-czf", "-", top], { cwd: tempFolder(files) });
function zip(files) {
  const cwd = tempFolder(files);
  const script = "import sys, zipfile\nwith zipfile.ZipFile('a.zip', 'w') as z:\n  for n in sys.argv[1:]: z.write(n)";
  execFileSync("python3", ["-c", script, ...Object.keys(files)], { cwd });
  return readFileSync(join(cwd, "a.zip"));
}

function npmSite() {
  const manifest = { name: "tiny", version: "1.0.0" };
  const packed = tar("package", { "package/package.json": JSON.stringify(manifest) });
  const dist = { tarball: `${SITE}/tiny/-/tiny-1.0.0.tgz`, shasum: hash("sha1", packed) };
  const versions = { "1.0.0": { ...manifest, dist } };
  const time = { "1.0.0": "2020-01-01T00:00:00Z" };
  const listing = JSON.stringify({ name: "tiny", "dist-tags": { latest: "1.0.0" }, versions, time });
  return { "/tiny": listing, "/tiny/-/tiny-1.0.0.tgz": packed };
}
const npmLike = (command) => (proxy) => ({
  site: npmSite(),
  home: {
    ".npmrc": `registry=${SITE}/\nfetch-retries=0\nproxy=${proxy.url}\nhttps-proxy=${proxy.url}\n`,
    ".yarnrc": `registry "${SITE}/"\n`,
    ".yarnrc.yml": `npmRegistryServer: ${SITE}\n`,
  },
  files: { "package.json": '{"name":"app","dependencies":{"tiny":"1.0.0"}}' },
  env: { YARN_ENABLE_IMMUTABLE_INSTALLS: "false" },
  command,
});

const WHEEL = "tiny-1.0-py3-none-any.whl";
const pipLike = (command) => (proxy) => ({
  site: {
    "/simple/tiny/": `<!DOCTYPE html><a href="/${WHEEL}">${WHEEL}</a>`,
    [`/${WHEEL}`]: zip({
      "tiny-1.0.dist-info/METADATA": "Metadata-Version: 2.1\nName: tiny\nVersion: 1.0\n",
      "tiny-1.0.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
      "tiny-1.0.dist-info/RECORD": "",
    }),
  },
  home: {
    ".config/pip/pip.conf": `[global]\nindex-url = ${SITE}/simple\nproxy = ${proxy.url}\n`,
    ".config/uv/uv.toml": `[[index]]\nurl = "${SITE}/simple"\ndefault = true\n`,
  },
  command,
});

const pom = (inside) => `<project><modelVersion>4.0.0</modelVersion>${inside}</project>`;
const TINY = "<groupId>t</groupId><artifactId>tiny</artifactId><version>1</version>";
const mavenSite = () => {
  const text = pom(`${TINY}<packaging>pom</packaging>`);
  return { "/t/tiny/1/tiny-1.pom": text, "/t/tiny/1/tiny-1.pom.sha1": hash("sha1", text) };
};
function trusting(ca) {
  const store = join(tempFolder(), "store");
  execFileSync("keytool", ["-importcert", "-noprompt", "-file", ca, "-keystore", store, "-storepass", "unused"], {
    stdio: "ignore",
  });
  return { TRUSTED: store };
}
const TRUST = "-Djavax.net.ssl.trustStore=$TRUSTED -Djavax.net.ssl.trustStorePassword=unused";

const TOOLS = {
  curl: () => ({
    site: { "/a": "a" },
    allowedHosts: [SITE],
    command: `curl -fsS ${SITE}/a`,
  }),
  git: (proxy) => {
    const origin = tempRepository({ a: "a" });
    git(origin, "repack", "-adq");
    git(origin, "update-server-info");
    const paths = execFileSync("find", [".git", "-type", "f"], { cwd: origin, encoding: "utf8" }).trim().split("\n");
    return {
      site: Object.fromEntries(paths.map((path) => [`/a${path}`, readFileSync(join(origin, path))])),
      home: { ".gitconfig": `[http]\nproxy = http://127.0.0.1:${proxy.port}\n` },
      allowedHosts: [`${SITE}/a.git`],
      command: `git clone ${SITE}/a.git && test -f a/a`,
    };
  },
  npm: npmLike("npm install --no-audit"),
  pnpm: npmLike("pnpm install --store-dir .store"),
  yarn: npmLike("YARN_GLOBAL_FOLDER=$TMPDIR/yarn yarn install"),
  bun: npmLike("bun install"),
  pip: pipLike("pip download --disable-pip-version-check tiny"),
  uv: pipLike("uv pip install --target lib tiny"),
  go: () => ({
    site: {
      "/tiny.test/m/@v/v1.0.0.info": '{"Version":"v1.0.0"}',
      "/tiny.test/m/@v/v1.0.0.mod": "module tiny.test/m\n",
      "/tiny.test/m/@v/v1.0.0.zip": zip({ "tiny.test/m@v1.0.0/go.mod": "module tiny.test/m\n" }),
    },
    home: { ".config/go/env": `GOPROXY=${SITE},direct\nGOSUMDB=off\nGOFLAGS=-modcacherw\n` },
    command: "go mod download tiny.test/m@v1.0.0",
  }),
  cargo: (proxy) => {
    const manifest = (name) => `[package]\nname = "${name}"\nversion = "1.0.0"\n`;
    const crate = tar("tiny-1.0.0", { "tiny-1.0.0/Cargo.toml": manifest("tiny"), "tiny-1.0.0/src/lib.rs": "" });
    const entry = { name: "tiny", vers: "1.0.0", deps: [], features: {}, cksum: hash("sha256", crate) };
    const sources = `[source.crates-io]\nreplace-with = "ours"\n[source.ours]\nregistry = "sparse+${SITE}/"\n`;
    return {
      site: {
        "/config.json": JSON.stringify({ dl: SITE }),
        "/ti/ny/tiny": JSON.stringify(entry),
        "/tiny/1.0.0/download": crate,
      },
      home: { ".cargo/config.toml": `${sources}[http]\nproxy = "${proxy.url}"\n` },
      files: { "Cargo.toml": `${manifest("app")}[dependencies]\ntiny = "1"\n`, "src/lib.rs": "" },
      env: { RUSTUP_HOME: process.env.RUSTUP_HOME ?? join(homedir(), ".rustup") },
      command: "cargo fetch",
    };
  },
  mvn: (proxy, ca) => ({
    site: mavenSite(),
    home: {
      ".m2/settings.xml": `<settings>
        <proxies><proxy><host>127.0.0.1</host><port>${proxy.port}</port></proxy></proxies>
        <mirrors><mirror><id>m</id><mirrorOf>*</mirrorOf><url>${SITE}</url></mirror></mirrors></settings>`,
    },
    files: { "pom.xml": pom(`<parent>${TINY}<relativePath/></parent><artifactId>app</artifactId>`) },
    env: { ...trusting(ca), MAVEN_OPTS: `-Dhttps.proxyHost=127.0.0.1 -Dhttps.proxyPort=${proxy.port}` },
    command: `MAVEN_OPTS="$MAVEN_OPTS ${TRUST}" mvn -B -s ~/.m2/settings.xml validate`,
  }),
  gradle: (proxy, ca) => ({
    site: mavenSite(),
    home: {
      ".gradle/init.gradle": `allprojects { repositories { maven { url = uri("${SITE}") } } }`,
      ".gradle/gradle.properties": `systemProp.https.proxyHost=127.0.0.1\nsystemProp.https.proxyPort=${proxy.port}\n`,
    },
    files: { "build.gradle": 'configurations { c }\ndependencies { c "t:tiny:1" }\nconfigurations.c.resolve()\n' },
    env: trusting(ca),
    command: `gradle -g "\${GRADLE_USER_HOME:-$HOME/.gradle}" --no-daemon ${TRUST} help`,
  }),
};

describe.skipIf(!hasBubblewrap || !has("openssl"))("with bubblewrap and openssl, a download works", () => {
  for (const [name, setUp] of Object.entries(TOOLS)) {
    test.skipIf(!has(name))(`with ${name}, where that is installed`, { timeout: 180_000 }, async () => {
      const tls = certificate();
      const served = [];
      const proxy = await ownProxy(({ url }, response) => {
        const path = url.replace(/\?.*/, "");
        served.push(path);
        const type = path.endsWith("/") ? "text/html" : "text/plain";
        response.writeHead(path in site ? 200 : 404, { "content-type": type }).end(site[path]);
      }, tls);
      const { site, home = {}, files, env: more, allowedHosts, command } = setUp(proxy, tls.ca);
      const trust =
        "SSL_CERT_FILE CURL_CA_BUNDLE GIT_SSL_CAINFO NODE_EXTRA_CA_CERTS npm_config_cafile PIP_CERT CARGO_HTTP_CAINFO";
      const env = cleanEnv({
        ...proxy.env,
        ...Object.fromEntries(trust.split(" ").map((each) => [each, tls.ca])),
        ...more,
      });
      writeFiles(env.HOME, home);
      const shell = await testShell({ root: tempFolder(files), env, network: "registries", allowedHosts });
      const { exitCode, output } = await shell.exec(command, { timeoutMs: 150_000 });
      expect(exitCode, output).toBe(0);
      expect(proxy.asked).toContain("CONNECT packages.mirror.test:443");
      expect(served.filter((path) => path in site)).not.toEqual([]);
    });
  }
});
