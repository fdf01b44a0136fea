import { useEffect, useState } from "preact/hooks";

type Query = Record<string, string | number | undefined>;

const TOKEN = new URLSearchParams(location.search).get("token");

/** The server did not answer, or is no longer the one that gave out this page. */
export class Disconnected extends Error {}

export function queryString(query: Query): string {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    value === undefined || value === "" ? [] : [[name, `${value}`]],
  );
  return pairs.length > 0 ? `?${new URLSearchParams(pairs)}` : "";
}

export function get<Data>(path: string, query: Query = {}, signal?: AbortSignal): Promise<Data> {
  return call(path + queryString(query), { signal });
}

export function send(path: string, text = ""): Promise<unknown> {
  return call(path, { method: "POST", body: JSON.stringify({ text }) });
}

async function call<Data>(path: string, init: RequestInit): Promise<Data> {
  const response = await fetch(`/api/${path}`, { ...init, headers: { authorization: `Bearer ${TOKEN}` } }).catch(() => {
    throw new Disconnected("Not connected; trying again. If agentloop has ended, start `agentloop serve`.");
  });
  if (response.ok) return response.json();
  throw new (response.status === 401 ? Disconnected : Error)(await response.text());
}

/**
 * Calls `look` now and then again after each pause, until `key` changes. Each request names the last event that the
 * page has, so one that fails loses nothing. Returns why the latest failed.
 */
export function usePolling(
  look: (signal: AbortSignal) => Promise<void>,
  pauseMs: number,
  key: unknown = "",
): Error | undefined {
  const [error, setError] = useState<Error>();
  useEffect(() => {
    const stop = new AbortController();
    let timer: number | undefined;
    async function again(): Promise<void> {
      const failure = await look(stop.signal).then(
        () => undefined,
        (cause: Error) => cause,
      );
      if (stop.signal.aborted) return;
      setError(failure);
      timer = window.setTimeout(again, failure ? 1000 : pauseMs);
    }
    void again();
    return () => {
      stop.abort();
      clearTimeout(timer);
    };
  }, [key]);
  return error;
}
