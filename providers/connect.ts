import type { Account } from "./accounts/contract.js";
import { openAccount } from "./accounts/open.js";
import { chooseModel } from "./choose.js";
import type { Provider } from "./contract.js";
import type { ModelFacts } from "./prices.js";
import { readReplayFile } from "./replay-file.js";
import { SERVICES } from "./services.js";
import type { ConnectSettings, ModelChoice } from "./setup.js";

export type Opened = Provider & { close(): Promise<void> };
export type Connection = Opened & {
  /** On a cloud, where it decides the price. */
  region?: string;
  preload(): void;
  /** Gets the credentials, so that a fault in them is known before any request. Rejects with an `AccountError`. */
  logIn(signal: AbortSignal): Promise<void>;
  /** Asks the service for the model's price and window. It never rejects. */
  askListing(): Promise<ModelFacts>;
};

/** Loads nothing and opens nothing until the first request, or `preload`. `close` frees the sockets. */
export function connect(wanted: ModelChoice, settings: ConnectSettings): Connection {
  const choice = chooseModel(wanted, settings.env);
  const id = `${choice.provider}/${choice.model}`;
  let opened: Promise<Opened> | undefined;
  let opening: Promise<Account> | undefined;
  const account = (): Promise<Account> => (opening ??= openAccount(choice, settings));

  async function open(): Promise<Opened> {
    if (choice.provider === "replay") {
      const { playScript } = await import("./scripted.js");
      return { ...playScript(readReplayFile(choice.model), id), close: async () => {} };
    }
    return (await import("./remote.js")).openRemote(id, choice, settings, await account());
  }

  return {
    id,
    region: choice.cloud?.region,
    callsOnSend: true,
    preload() {
      opened ??= open();
      opened.catch(() => {});
    },
    async logIn(signal) {
      await (await account()).ready(signal);
    },
    async askListing() {
      if (!SERVICES[choice.provider]?.listing) return {};
      return (await import("./listing/ask.js")).askListing(choice, settings.env, account);
    },
    async generate(request, io) {
      opened ??= open();
      return (await opened).generate(request, io);
    },
    async close() {
      // A failure to open has already been thrown from `generate`.
      await (await opened?.catch(() => undefined))?.close();
    },
  };
}
