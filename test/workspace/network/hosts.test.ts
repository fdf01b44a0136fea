import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { layerSettings } from "../../../src/cli/settings/layers.js";
import { withDefaults } from "../../../src/options/settings.js";
import { adoptCopy } from "../../../src/plan/copied-run.js";
import { admit } from "../../../src/worker/admit.js";
import { parseAllowedHosts } from "../../../src/workspace/network/hosts.js";
import { withoutProxies } from "../../../src/workspace/network/own-proxies.js";
import { findRegistries } from "../../../src/workspace/network/registries.js";
import { user } from "../../support/cli.js";
import { cleanEnv, tempFolder, writeFiles } from "../../support/folders.js";
import { hasBubblewrap, optionsFor } from "../shell/support.js";
import { has, ownProxy } from "./support.js";

const show = ({ host, isWildcard, ports }) => `${isWildcard ? "*." : ""}${host}${ports.length > 1 ? "" : `:${ports}`}`;

describe("allowedHosts", () => {
  test.for([
    ["A.Test.", "a.test"],
    [" a.test:8443, b.test,", "a.test:8443 b.test"],
    ["*.a.test .b.test:22", "*.a.test *.b.test:22"],
    ["https://a.test/x/y?z=1#w", "a.test"],
    ["a.test/org/repo", "a.test"],
    ["https://a.test:443", "a.test:443"],
    ["git+https://a.test/x.git", "a.test"],
    ["postgres://localhost:5432/shop", "localhost:5432"],
    ["192.0.2.1,2001:DB8:0::1,[::1]:4873", "192.0.2.1 [2001:db8::1] [::1]:4873"],
    ["bücher.test", "xn--bcher-kva.test"],
  ])("takes %j", ([entry, meant]) => {
    expect(parseAllowedHosts([entry]).map(show).join(" ")).toBe(meant);
  });

  test.for([
    ["*", "--network on"],
    ["*.test", "Name a domain"],
    ["a.*.test", "is not a host"],
    ["5432", "is not a host"],
    [":5432", "is not a host"],
    ["192.0.2.0/24", "List each address"],
    ["a.test:http", "from 1 to 65535"],
    ["a.test:70000", "from 1 to 65535"],
    ["localhost", "localhost:5432"],
    ["postgres://db.test/shop", "db.test:PORT"],
    ["git@a.test:org/repo.git", "Give only the host"],
    ...(process.platform === "linux" ? [["localhost:80", "from 1024 up"]] : []),
  ])("refuses %j", ([entry, fix]) => {
    expect(() => parseAllowedHosts([entry])).toThrow(fix);
  });

  test("a bad entry, or no sandbox, is exit 2 before any request", async () => {
    const { run, server } = await user();
    const bad = await run("-p", "x", "--network", "on", "--allowed-host", "https://me:dummy-word@a.test");
    expect([bad.code, bad.stderr]).toEqual([2, expect.stringContaining('"https://…@a.test" in allowedHosts')]);
    const open = await run("-p", "x", "--allowed-host", "a.test", "--sandbox", "off");
    expect([open.code, open.stderr]).toEqual([2, expect.stringContaining("Only the sandbox can hold commands")]);
    expect(server.requests).toEqual([]);
  });

  test("beside --network on, the run says that it limits nothing", async () => {
    const { code, stderr } = await (await user()).run("-p", "x", "--network", "on", "--allowed-host", "a.test");
    expect([code, stderr]).toEqual([0, expect.stringContaining("commands reach every host")]);
  });

  test.skipIf(!hasBubblewrap || !has("curl"))("alone, it limits a run (needs bubblewrap and curl)", async () => {
    const proxy = await ownProxy();
    const calls = [{ name: "run_command", input: { command: "curl -s a.test b.test" } }];
    const { cli, run, server } = await user([{ calls }, "Stuck.", { calls }, "DONE"], {
      env: { ...proxy.env, NO_PROXY: "127.0.0.1" },
    });
    await run("-p", "x", "--allowed-host", "a.test", "--max-iterations", "1");
    const { messages } = server.requests[1];
    expect(messages[0].content).toContain("only package registries, a.test and each other.");
    expect(messages.at(-1).content).toContain("from a.testThe sandbox refused b.test");
    expect((await cli("resume", "--max-iterations", "2", "--allowed-host", "b.test")).code).toBe(0);
    expect(server.requests.at(-1).messages.at(-1).content).toMatch(/refused a.test.*\nfrom b.test/);
  });
});

describe("who can widen the network", () => {
  const LISTED = { allowedHosts: ["a.test"] };
  async function layer(own, project, flags = {}) {
    const env = cleanEnv();
    writeFiles(env.HOME, { ".config/agentloop/config.yaml": own });
    return withDefaults((await layerSettings(flags, tempFolder({ "agentloop.yaml": project }), env)).options);
  }

  test.for([
    ["network: registries", "allowedHosts: [b.test]"],
    ["network: registries", "network: on"],
    ["allowedHosts: [a.test]", "network: on"],
    ["network: off", "network: registries"],
  ])("under %j, not an untrusted project with %j", async ([own, project]) => {
    await expect(layer(own, project)).rejects.toThrow("agentloop trust");
  });

  test.for([
    ["allowedHosts: [a.test]", "allowedHosts: []", {}, "registries"],
    ["", "network: on", LISTED, "registries"],
    ["network: off", "", LISTED, "off"],
    ["allowedHosts: [a.test]", "", { network: "on" }, "on"],
  ])("%j, then %j, then the flags %j leave it at %s", async ([own, project, flags, network]) => {
    expect((await layer(own, project, flags)).network).toBe(network);
  });

  test.for([{ allowedHosts: ["b.test"] }, { network: "on" }])("neither a job nor a copied run with %j", (wider) => {
    const job = { options: { prompt: "x", ...wider } };
    expect(() => admit(job, { defaults: LISTED, caps: {}, env: {} })).toThrow(/--allowed-host|--network/);
    const { recorded } = adoptCopy({ settings: wider, workflow: { steps: [] } }, {}, LISTED);
    expect(withDefaults(recorded)).toMatchObject({ network: "registries", allowedHosts: [] });
  });
});

describe("the machine's registries", () => {
  async function found(home, more = {}, overrides = {}) {
    const env = cleanEnv(more);
    writeFiles(env.HOME, home);
    const rules = await findRegistries(optionsFor({ env, ...overrides }));
    return rules.map(show).filter((host) => /\.test\b|:4873$|^0\./.test(host));
  }
  // Each file names a.test and b.test:8443 as registries, and no.test in some other way.
  const [A, B, NO] = ["https://a.test/x/", "https://me:word@b.test:8443/y", "http://no.test"];
  const FILES = {
    ".npmrc": `; registry=${NO}\nregistry = "${A}"\n@my:registry=\${SECOND}\nproxy=${NO}\n//no.test/:_authToken=x\n`,
    ".yarnrc": `# ${NO}\nregistry "${A}"\n"@my:registry" "${B}"\nproxy "${NO}"\n`,
    ".yarnrc.yml": `npmRegistryServer: "\${UNSET:-${A}}"\nnpmScopes:\n  my: { npmRegistryServer: "${B}" }\nhttpProxy: ${NO}\n`,
    ".bunfig.toml": `[install]\nregistry = "${A}" # ${NO}\n[install.scopes]\nmy = { url = "$SECOND", token = "no.test" }\n`,
    ".config/pnpm/config.yaml": `registries:\n  default: ${A}\n  "@my": ${B}\nhttpsProxy: ${NO}\n`,
    ".config/pip/pip.conf": `[global]\nproxy = ${NO}\nIndex_Url: ${A}\nextra-index-url =\n  # ${NO}\n  ${B}\n`,
    ".config/uv/uv.toml": `publish-url = "${NO}"\n[[index]]\nurl = "${A}"\n[pip]\nextra-index-url = [\n  "${B}",\n]\n`,
    ".config/go/env": `GOPRIVATE=no.test\nGOPROXY=a.test|${B},direct\n`,
    ".cargo/config.toml": `http.proxy = "${NO}"\n[source.m]\nregistry = "sparse+${A}"\n[registries]\nmy = { index = "${B}" }\n`,
    ".m2/settings.xml": `<?xml version="1.0"?>\n<settings xmlns="${NO}"><mirrors><!-- <mirror><url>${NO}</url></mirror> -->
      <mirror><url>\n${A}\n</url></mirror><mirror><url>http://0.0.0.0/</url></mirror></mirrors><profiles><profile>
      <repositories><repository><url>\${env.SECOND}</url></repository></repositories></profile></profiles></settings>`,
    ".gradle/init.d/m.gradle.kts": `// maven("${NO}")\nrepositories {\n  maven("${A}")\n  maven { url = uri("${B}") }\n}\n`,
    ".gemrc": `---\n:sources:\n- ${A}\n- ${B}\nhttp_proxy: ${NO}\n`,
    ".nuget/NuGet/NuGet.Config": `<configuration><config><add key="http_proxy" value="${NO}"/></config>
      <packageSources><add key="a" value="${A}"/><add key="b" value="${B}"/></packageSources></configuration>`,
  };

  test.for(Object.keys(FILES))("are read from ~/%s, however it was saved", async (path) => {
    const windows = `\ufeff${FILES[path].replaceAll("\n", "\r\n")}`;
    for (const saved of [FILES[path], windows, Buffer.from(windows, "utf16le")])
      expect(await found({ [path]: saved }, { SECOND: B })).toEqual(["a.test", "b.test:8443"]);
  });

  test("are read from variables, beside a broken file", async () => {
    const env = {
      UV_INDEX: `my=${A}`,
      GOPROXY: `${B},off`,
      NPM_CONFIG_REGISTRY: "http://localhost:4873",
      HTTP_PROXY: NO,
    };
    expect(await found({ ".cargo/config.toml": "[[" }, env)).toEqual(["a.test", "b.test:8443", "localhost:4873"]);
  });

  test("are never read from what a command can write", async () => {
    const npmrc = { ".npmrc": `registry=${NO}` };
    const [root, home] = [tempFolder(npmrc), tempFolder()];
    symlinkSync(join(root, ".npmrc"), join(home, ".npmrc"));
    const byNpx = { npm_config_user_agent: "npm/10", npm_config_registry: NO };
    for (const env of [{}, { HOME: root }, { HOME: home }, { NPM_CONFIG_USERCONFIG: join(root, ".npmrc") }, byNpx])
      expect(await found({}, env, { root })).toEqual([]);
    expect(await found({}, { HOME: root }, { writablePaths: [root] })).toEqual([]);
    expect(await found({}, { HOME: root })).toEqual(["no.test"]);
  });
});

test("settings lose the user's proxy, and nothing that only looks like one", () => {
  const kept = 'proxy = { index = "x" }\nno-proxy = [\n  "a",\n]\n  proxy:\n    npmRegistryServer: x\nGOPROXY=x\n';
  expect(withoutProxies(`https-proxy=x\r\nproxy "x"\n${kept}httpsProxy: x\nsystemProp.http.proxyPort=1`)).toBe(kept);
});
