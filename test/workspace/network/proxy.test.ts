import { spawn } from "node:child_process";
import dns from "node:dns";
import { once } from "node:events";
import { renameSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { connect, createServer as createTcpServer } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { openNetwork } from "../../../src/workspace/network/index.js";
import { sameUserCheck } from "../../../src/workspace/network/same-user.js";
import { findProgram } from "../../../src/workspace/sandbox/paths.js";
import { findSecrets } from "../../../src/workspace/secrets.js";
import { Host } from "../../../src/workspace/shell/host.js";
import { cleanEnv, tempFolder, writeFiles } from "../../support/folders.js";
import { hasBubblewrap, optionsFor, testShell } from "../shell/support.js";
import { has, LOGIN, listening, ownProxy } from "./support.js";

/** A sandbox behind a proxy of the user's. `refused` is what its host would report. */
async function limited(allowedHosts, { answer, env, ...more } = {}) {
  const proxy = await ownProxy(answer);
  const opening = vi.spyOn(Host, "open");
  const options = { env: cleanEnv({ ...proxy.env, ...env }), network: "registries", allowedHosts, ...more };
  const shell = await testShell(options);
  const host = await opening.mock.results[0].value;
  opening.mockRestore();
  const say = async (command) => (await shell.exec(command)).output.trim();
  return { ...shell, proxy, say, refused: () => host.takeRefusedHosts() };
}

/** Answers every look-up itself. */
function resolvingTo(address) {
  const lookup = vi
    .spyOn(dns.promises, "lookup")
    .mockResolvedValue([{ address, family: address.includes(":") ? 6 : 4 }]);
  onTestFinished(() => lookup.mockRestore());
  return lookup;
}

const site = (body) => listening(createServer((_, response) => response.end(body)));
const STATUS = "curl -s -o /dev/null -w '%{http_code} '";
const TUNNEL = "curl -s -p -o /dev/null -w '%{http_connect} '";
const raw = (request) =>
  `exec 3<>/dev/tcp/127.0.0.1/\${http_proxy##*:}; printf '%s\\r\\n' ${request} 'Connection: close' '' >&3; timeout 5 head -1 <&3`;

describe.skipIf(!hasBubblewrap || !has("curl"))("with bubblewrap and curl, --network registries", () => {
  test("lets the named hosts through on their ports, and names the others once", async () => {
    const { proxy, refused, say } = await limited(["a.test,*.b.test", "c.test:8443"]);
    expect(await say("curl -s http://A.test./x")).toBe("from a.test");
    const open = "a.test:443 x.y.b.test:443 c.test:8443";
    const shut = "a.test:22 sub.a.test:443 b.test:443 xb.test:443 c.test:443 a.test.evil.test:80 b.test:443";
    expect(await say(`for h in ${open} ${shut}; do ${TUNNEL} http://$h; done`)).toBe(`200 200 200${" 403".repeat(7)}`);
    expect(proxy.asked).toEqual(["GET http://a.test/x", ...open.split(" ").map((each) => `CONNECT ${each}`)]);
    expect(refused()).toEqual(["a.test:22", "sub.a.test", "b.test", "xb.test", "c.test", "a.test.evil.test"]);
    expect(refused()).toEqual([]);
    expect(await say("curl -si http://d.test:81")).toMatch(
      /403 Forbidden[\s\S]*refused d.test:81.*--allowed-host d.test:81/,
    );
  });

  test("a redirect is judged like any request, and no other name reaches the next server", async () => {
    const answer = ({ url, headers }, response) =>
      url.endsWith("/away")
        ? response.writeHead(302, { location: "http://b.test/" }).end()
        : response.end(headers.host);
    const { proxy, refused, say } = await limited(["a.test"], { answer });
    expect(await say(`${STATUS} -L http://a.test/away`)).toBe("403");
    expect(await say("curl -s -H 'Host: b.test' http://a.test/")).toBe("a.test");
    expect(await say(`${STATUS} -H 'Host: a.test' http://b.test/`)).toBe("403");
    expect(await say(raw("'GET http://b.test:%zz@a.test/ HTTP/1.1' 'Host: b.test'"))).toContain("200");
    expect(await say(raw("'CONNECT b.test@a.test:443 HTTP/1.1' 'Host: b.test'"))).toContain("200");
    expect(await say(raw("'CONNECT a%0a.test:443 HTTP/1.1' 'Host: a.test'"))).toContain("400");
    expect(proxy.asked.join()).not.toContain("b.test");
    expect(refused()).toEqual(["b.test"]);
  });

  test("the list of refused hosts is short, and holds no secret", async () => {
    const { refused, say } = await limited([], { env: { SHOP_TOKEN: "Dummy0Secret0Value" } });
    const long = `${"a".repeat(60)}.`.repeat(3);
    await say(`${STATUS} http://Dummy0Secret0Value.x.test http://${long}test 'http://n[1-30].test'`);
    const names = refused();
    expect(names.slice(0, 3)).toEqual(["[masked secret]", `…${`${long}test`.slice(-99)}`, "n1.test"]);
    expect(names).toHaveLength(20);
  });

  test("a refused name is not looked up, and a wildcard does not lead to this machine", async () => {
    const port = await site("local");
    const lookup = resolvingTo("127.0.0.1");
    const { refused, say } = await limited([`*.b.test:${port}`, `named.b.test:${port}`], {
      env: { NO_PROXY: ".test" },
    });
    expect(await say(`${STATUS} http://data.test; ${TUNNEL} http://data.test`)).toBe("403 403");
    expect(lookup).not.toHaveBeenCalled();
    expect(await say(`curl -s http://named.b.test:${port}; curl -sp http://named.b.test:${port}`)).toBe("locallocal");
    for (const address of ["127.0.0.1", "::ffff:127.0.0.1", "0.0.0.0", "::1"]) {
      resolvingTo(address);
      expect(await say(`${STATUS} http://x.b.test:${port}; ${TUNNEL} http://x.b.test:${port}`)).toBe("403 403");
    }
    expect(refused()).toEqual(["data.test", `x.b.test:${port}`]);
  });

  test("only the named ports of the machine's loopback are there, and commands keep their own", async () => {
    const [registry, other] = [await site("registry"), await site("other")];
    const shout = async (socket) => {
      let heard = "";
      await once(
        socket.on("data", (data) => (heard += data)),
        "end",
      );
      socket.end(heard.toUpperCase());
    };
    const database = await listening(createTcpServer({ allowHalfOpen: true }, shout));
    const env = { npm_config_registry: `http://localhost:${registry}` };
    const { proxy, say } = await limited([`127.0.0.1:${database}`, `localhost:${database}`], { env });
    expect(await say(`curl -s localhost:${registry}; curl -s --noproxy '' localhost:${registry}`)).toBe(
      "registryregistry",
    );
    expect(await say(`node -e 'net.connect(${database}, "127.0.0.1").end("hi").pipe(process.stdout)'`)).toBe("HI");
    expect(await say(`${STATUS} localhost:${other} --next ${STATUS.slice(5)} localhost:${proxy.port}`)).toBe("000 000");
    expect(await say(`${STATUS} --noproxy '' localhost:${other}`)).toBe("403");
    await say(`node -e 'http.createServer((_, r) => r.end("own")).listen(${other})' &`);
    expect(await say(`curl -s --retry 20 --retry-delay 1 --retry-connrefused localhost:${other}`)).toBe("own");
    expect(await say("tail -n +3 /proc/net/dev | grep -c -v -w -e lo -e 'sit0\\|tunl0'")).toBe("0");
    expect(proxy.asked).toEqual([]);
  });

  test("commands get neither the user's proxy nor the channel to the runtime", async () => {
    const url = `http://${LOGIN}@proxy.test:3128`;
    const java = { GRADLE_OPTS: `-Xmx1g -Dhttps.proxyPassword=${LOGIN}` };
    const env = { ALL_PROXY: url, npm_config_proxy: url, GLOBAL_AGENT_HTTP_PROXY: url, no_proxy: "corp.test", ...java };
    const { say } = await limited([], {
      env: { ...env, NODE_OPTIONS: "--require ./missing.cjs" },
      passEnv: ["HTTPS_PROXY"],
    });
    expect(await say("env | grep -c -e dummy-proxy -e corp.test -e NODE_CHANNEL")).toBe("0");
    expect(await say("ls /proc/self/fd | xargs")).toBe("0 1 2 3");
    expect(await say("cat /proc/[0-9]*/comm | grep -c -x -e node -e '[0-9]'")).toBe("0");
  });

  test("the way out outlasts a sweep and a restart, and what was written meanwhile does not widen it", async () => {
    const root = tempFolder({ "agentloop.yaml": "" });
    const { env, say, stopJobs } = await limited(["a.test"], { root });
    expect(await say("curl -s a.test; sleep 300 &")).toContain("from a.test");
    await stopJobs();
    expect(await say("curl -s a.test")).toBe("from a.test");
    await say("sleep 300 &");
    writeFiles(env.HOME, { ".npmrc": "registry=http://b.test" });
    writeFileSync(join(root, "new"), "");
    renameSync(join(root, "new"), join(root, "agentloop.yaml"));
    expect(await say(`${STATUS} a.test; ${STATUS} b.test`)).toMatch(/^200 403[\s\S]*restarted/);
  });
});

describe.skipIf(!has("lsof"))("with lsof, the Mac's proxy", () => {
  test("listens on loopback and serves this user until it is closed", async () => {
    const proxy = await ownProxy();
    const options = optionsFor({ env: cleanEnv(proxy.env), network: "registries", allowedHosts: ["a.test"] });
    const { mask } = await findSecrets(options);
    const platform = vi.spyOn(process, "platform", "get").mockReturnValue("darwin");
    const network = await openNetwork({ options, env: {}, mask }).finally(() => platform.mockRestore());
    onTestFinished(network.close);
    const { hostname, port } = new URL(network.env.https_proxy);
    const get = (host) => {
      const socket = connect(port, hostname);
      socket.write(`GET http://${host}/ HTTP/1.1\r\nHost: ${host}\r\nConnection: close\r\n\r\n`);
      return text(socket);
    };
    const answers = await Promise.all(["a.test", "b.test", "a.test"].map(get));
    expect(answers.map((answer) => answer.split(" ")[1])).toEqual(["200", "403", "200"]);
    network.close();
    await expect(get("a.test")).rejects.toThrow("ECONNREFUSED");
  });

  test.skipIf(process.getuid() !== 0)("does not take another user for this one (needs root)", async () => {
    const server = createTcpServer();
    const port = await listening(server);
    const isOwn = sameUserCheck(await findProgram("lsof", optionsFor()), port);
    const verdicts = [];
    for (const uid of [65_534, 0]) {
      spawn("/bin/bash", ["-c", `read </dev/tcp/127.0.0.1/${port}`], { uid, cwd: "/", env: {}, stdio: "ignore" });
      const [socket] = await once(server, "connection");
      verdicts.push(await isOwn(socket));
    }
    expect(verdicts).toEqual([false, true]);
  });
});
