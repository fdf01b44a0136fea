import { once } from "node:events";
import { createServer } from "node:http";
import { createServer as createTcpServer } from "node:net";
import { createInterface } from "node:readline";
import { json } from "node:stream/consumers";
import { onTestFinished } from "vitest";

async function listen(server) {
  const sockets = new Set();
  server.on("connection", (socket) =>
    sockets.add(socket.on("error", () => {}).on("close", () => sockets.delete(socket))),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return { host: `127.0.0.1:${server.address().port}`, sockets };
}

/** Answers with each of `statuses` in turn, and then with 200. */
export async function webReceiver(statuses = []) {
  const posts = [];
  const server = createServer(async (request, response) => {
    posts.push({ path: request.url, headers: request.headers, body: await json(request) });
    response.writeHead(statuses.shift() ?? 200, { location: "/elsewhere" }).end();
  });
  const { host } = await listen(server);
  return { host, url: `http://${host}`, posts };
}

export function silentReceiver() {
  return listen(createTcpServer((socket) => socket.resume()));
}

/** Enough of SMTP to take a login and a message. */
export async function mailReceiver() {
  const mail = { commands: [], lines: [] };
  const REPLIES = { EHLO: "250-here\r\n250 AUTH PLAIN", AUTH: "235 Welcome", DATA: "354 Go on", QUIT: "221 Bye" };
  const server = createTcpServer((socket) => {
    let isData = false;
    socket.write("220 here\r\n");
    const lines = createInterface({ input: socket, crlfDelay: Infinity }).on("error", () => {});
    lines.on("line", (line) => {
      if (isData && line !== ".") return mail.lines.push(line);
      mail.commands.push(line);
      isData = line === "DATA";
      socket.write(`${REPLIES[line.slice(0, 4)] ?? "250 OK"}\r\n`);
    });
  });
  return { ...mail, ...(await listen(server)) };
}
