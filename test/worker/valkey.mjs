import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer } from "node:net";
import { delimiter, join } from "node:path";

/** The server program on PATH, if there is one. */
export const SERVER = ["valkey-server", "redis-server"]
  .flatMap((name) => process.env.PATH.split(delimiter).map((folder) => join(folder, name)))
  .find(existsSync);

export const NO_SERVER = "Neither valkey-server nor redis-server is on PATH.";

export async function freePort() {
  const probe = createServer();
  await once(probe.listen(0, "127.0.0.1"), "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  return port;
}

/** A server of its own on loopback, with the settings that docs/queue.md asks for and its data in `dir`. */
export async function startValkey(dir, more) {
  const [port, password] = [await freePort(), "dummy-pass-4821"];
  const settings = { port, bind: "127.0.0.1", dir, requirepass: password, appendonly: "yes", appendfsync: "always" };
  const args = Object.entries({ ...settings, ...more }).flatMap(([name, value]) => [`--${name}`, String(value)]);
  let child;
  let closed;
  const server = {
    url: `redis://:${password}@127.0.0.1:${port}`,
    port,
    password,
    start() {
      child = spawn(SERVER, args, { env: {}, stdio: ["ignore", "pipe", "inherit"] });
      closed = once(child, "close");
      let said = "";
      return new Promise((resolve, reject) => {
        child.stdout.on("data", (text) => {
          said += text;
          if (/ready to accept connections/i.test(said)) resolve();
        });
        closed.then(() => reject(new Error(`The server ended:\n${said}`)));
      });
    },
    async kill() {
      child.kill("SIGKILL");
      await closed;
    },
  };
  await server.start();
  return server;
}
