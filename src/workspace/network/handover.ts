// The Linux sandbox has a loopback of its own and nothing else. Before its first command, a short-lived Node process
// listens there and hands the sockets to the runtime. Nothing of it stays inside, so commands have nothing to kill.
import { closeSync, openSync } from "node:fs";
import { Server } from "node:net";
import { shellWords } from "../../shell-quote.js";
import type { Handover } from "../sandbox/contract.js";

export interface Listener {
  address: string;
  port: number;
  serve(server: Server): void;
}

/** A machine may have no IPv6. Node sends each socket only after the one before it was received. */
const OPENER = `
(async () => {
  const send = (...what) => new Promise((sent) => process.send(...what, sent));
  const servers = [];
  for (const [index, [host, port]] of JSON.parse(process.argv[1]).entries()) {
    const server = require("net").createServer();
    servers.push(server);
    const error = await new Promise((done) => server.on("error", done).listen(port, host, done));
    if (!error) await send(index, server);
    else if (!host.includes(":")) throw error;
  }
  await send("done");
  for (const server of servers) server.close();
})().catch((error) => {
  require("fs").writeSync(2, "its way to the network could not be opened: " + error.message + "\\n");
  throw error;
});`;

/** `libraryPath` is for a Node that needs one to start. */
export function handOver(listeners: readonly Listener[], libraryPath: string): Handover {
  const addresses = JSON.stringify(listeners.map(({ address, port }) => [address, port]));
  return (spawn, channel) => {
    // By descriptor, since the sandbox may hide Node's folder, and its file may be replaced during the night.
    const node = openSync("/proc/self/exe", "r");
    const variables = [`NODE_CHANNEL_FD=${channel}`, "ELECTRON_RUN_AS_NODE=1", `LD_LIBRARY_PATH=${libraryPath}`];
    const opener = shellWords(
      "/usr/bin/env",
      "-i",
      ...variables,
      `/proc/self/fd/${channel + 1}`,
      "-e",
      OPENER,
      addresses,
    );
    const forget = `exec ${channel}>&- ${channel + 1}<&-; unset NODE_CHANNEL_FD NODE_CHANNEL_SERIALIZATION_MODE`;
    try {
      const child = spawn(`${opener} </dev/null >&2 || exit; ${forget}; `, ["ipc", node]);
      const servers: Server[] = [];
      child.on("message", (index, server) => {
        if (!(server instanceof Server)) return;
        servers.push(server);
        listeners[Number(index)]?.serve(server);
      });
      child.on("close", () => servers.map((server) => server.close()));
      return child;
    } finally {
      closeSync(node);
    }
  };
}
