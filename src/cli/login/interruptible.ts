const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** While `work` lasts, a signal only tells it to stop, so that it can save a token that is on its way. */
export async function interruptible<Result>(work: (stop: AbortController) => Promise<Result>): Promise<Result> {
  const stop = new AbortController();
  let received: NodeJS.Signals | undefined;
  const onSignal = (name: NodeJS.Signals): void => {
    received = name;
    stop.abort();
  };
  for (const name of SIGNALS) process.on(name, onSignal);
  try {
    return await work(stop);
  } finally {
    for (const name of SIGNALS) process.off(name, onSignal);
    if (received) process.exit(received === "SIGTERM" ? 143 : 130);
  }
}
