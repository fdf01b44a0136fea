import { readFile, rename, rm, stat, utimes } from "node:fs/promises";
import { join } from "node:path";
import { parseJson } from "../../../providers/json.js";
import { ignoreMissing } from "../../git/files.js";
import { isAlive, ownIdentity, type ProcessIdentity } from "../../store/process-identity.js";
import type { BackendOptions, Lease, QueueBackend, Ticket } from "./contract.js";
import { draftIn, makeFolderOnce, namesIn, numbersIn, writeDurably, writeOnce } from "./write-once.js";

/** A ticket is a folder, and the highest numbered file in it says who holds it. That file's time is the heartbeat. */
interface Turn {
  holder?: ProcessIdentity;
  deaths: number;
}

export async function folderTickets(
  dir: string,
  { claimTimeout }: BackendOptions,
): Promise<Pick<QueueBackend, "offer" | "take" | "countOpen">> {
  const own = await ownIdentity();
  let known = new Map<string, Ticket>();

  async function listOpen(projects: readonly string[]): Promise<[name: string, ticket: Ticket][]> {
    const present = new Map<string, Ticket>();
    for (const name of await namesIn(dir)) {
      const ticket = known.get(name) ?? (await readJson<Ticket>(join(dir, name, "ticket")));
      if (ticket) present.set(name, ticket);
    }
    known = present;
    return [...present]
      .filter(([, { project }]) => projects.includes(project))
      .sort(([, a], [, b]) => (a.order < b.order ? -1 : 1));
  }

  async function isSilent(holder: ProcessIdentity, file: string): Promise<boolean> {
    if ((await isAlive(holder, own)) === false) return true;
    const stats = await stat(file).catch(ignoreMissing);
    return stats !== undefined && Date.now() - stats.mtimeMs > claimTimeout;
  }

  async function tryToTake(folder: string, ticket: Ticket): Promise<Lease | undefined> {
    const last = (await numbersIn(folder)).at(-1) ?? 0;
    const file = join(folder, String(last));
    const turn = await readJson<Turn>(file);
    if (turn?.holder && !(await isSilent(turn.holder, file))) return undefined;
    const deaths = (turn?.deaths ?? 0) + (turn?.holder ? 1 : 0);
    const won = await writeOnce(folder, last + 1, JSON.stringify({ holder: own, deaths } satisfies Turn));
    return won ? leaseOf(folder, last + 1, ticket, deaths) : undefined;
  }

  function leaseOf(folder: string, number: number, ticket: Ticket, deaths: number): Lease {
    const passOn = (turn: Turn): Promise<boolean> => writeOnce(folder, number + 1, JSON.stringify(turn));
    return {
      ticket,
      deaths,
      async renew() {
        await utimes(join(folder, String(number)), new Date(), new Date()).catch(ignoreMissing);
        return (await numbersIn(folder)).at(-1) === number;
      },
      async release() {
        await passOn({ deaths });
      },
      async finish() {
        if (!(await passOn({ holder: own, deaths }))) return;
        const discarded = draftIn(dir);
        await rename(folder, discarded);
        await rm(discarded, { recursive: true, force: true, maxRetries: 3 });
      },
    };
  }

  return {
    offer: (ticket) =>
      makeFolderOnce(join(dir, `${ticket.jobId}.${ticket.attempt}`), 0o777, (draft) =>
        writeDurably(join(draft, "ticket"), JSON.stringify(ticket)),
      ),
    async take(projects) {
      for (const [name, ticket] of await listOpen(projects)) {
        const lease = await tryToTake(join(dir, name), ticket);
        if (lease) return lease;
      }
      return undefined;
    },
    countOpen: async (projects) => (await listOpen(projects)).length,
  };
}

/** A damaged file reads as a missing one, so that it cannot hold up the other tickets. */
async function readJson<Value>(path: string): Promise<Value | undefined> {
  return parseJson((await readFile(path, "utf8").catch(ignoreMissing)) ?? "") as Value | undefined;
}
