/** Settles like `work`, but gives up `graceMs` after the signal fires: a caller's provider or tool may ignore it. */
export async function untilAborted<T>(work: Promise<T>, signal: AbortSignal, graceMs = 0): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  let giveUp = (): void => {};
  const abandoned = new Promise<never>((_resolve, reject) => {
    giveUp = () => {
      timer = setTimeout(() => reject(signal.reason), graceMs);
    };
  });
  const unlink = onAbort(signal, giveUp);
  try {
    return await Promise.race([work, abandoned]);
  } finally {
    clearTimeout(timer);
    unlink();
  }
}

/**
 * Calls `listener` once the signal has fired, and returns the way to stop listening.
 * Used in place of `AbortSignal.any`, which on Node 20 keeps a trace of every child in a long-lived parent.
 */
export function onAbort(signal: AbortSignal, listener: () => void): () => void {
  if (signal.aborted) listener();
  else signal.addEventListener("abort", listener, { once: true });
  return () => signal.removeEventListener("abort", listener);
}
