import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { tempFolder } from "../../support/folders.js";

export const has = (program) => spawnSync("bash", ["-c", 'command -v "$0"', program]).status === 0;

/** Listens on loopback until the test ends. */
export async function listening(server) {
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket.on("error", () => {})));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return server.address().port;
}

/** A certificate for *.mirror.test, and the authority that signed it. */
export function certificate() {
  const folder = tempFolder();
  const make = (name, ...more) =>
    spawnSync("openssl", [
      ...["req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-subj", `/CN=${name}`],
      ...["-keyout", join(folder, `${name}.key`), "-out", join(folder, `${name}.pem`), ...more],
    ]);
  make("ca", "-addext", "keyUsage=keyCertSign");
  make(
    "site",
    ...["-CA", join(folder, "ca.pem"), "-CAkey", join(folder, "ca.key")],
    ...["-addext", "subjectAltName=DNS:*.mirror.test", "-addext", "basicConstraints=CA:FALSE"],
  );
  const [key, cert] = ["site.key", "site.pem"].map((name) => readFileSync(join(folder, name)));
  return { key, cert, ca: join(folder, "ca.pem") };
}

export const LOGIN = "me:dummy-proxy-password-1";

/** The user's own proxy, which answers for every name itself. So no name is looked up, and nothing leaves loopback. */
export async function ownProxy(answer = (request, response) => response.end(`from ${request.headers.host}`), tls) {
  const asked = [];
  const admits = ({ method, url, headers }) => {
    asked.push(`${method} ${url}`);
    return headers["proxy-authorization"] === `Basic ${btoa(LOGIN)}`;
  };
  const [plain, secure] = [createServer(answer), tls && createTlsServer(tls, answer)];
  const proxy = createServer((request, response) =>
    admits(request) ? answer(request, response) : response.writeHead(407).end(),
  );
  proxy.on("connect", (request, socket) => {
    if (!admits(request)) return socket.end("HTTP/1.1 407 No\r\n\r\n");
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    (secure && request.url.endsWith(":443") ? secure : plain).emit("connection", socket);
  });
  const port = await listening(proxy);
  const url = `http://${LOGIN}@127.0.0.1:${port}`;
  return { asked, port, url, env: { HTTP_PROXY: url, HTTPS_PROXY: url } };
}
