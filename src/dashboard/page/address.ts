import { useEffect, useState } from "preact/hooks";
import { queryString } from "./api.js";

export const TABS = ["overview", "transcript", "changes", "report"] as const;

export type Tab = (typeof TABS)[number];

/** What the part after "#" names. */
export interface Address {
  section: string;
  runId?: string;
  tab: Tab;
  iteration?: number;
  /** The transcript's entry to show. */
  at?: number;
}

export function linkTo(runId: string, tab: Tab = "overview", place: Pick<Address, "iteration" | "at"> = {}): string {
  return `#/runs/${runId}/${tab}${queryString(place)}`;
}

export function useAddress(): Address {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const follow = (): void => setHash(location.hash);
    addEventListener("hashchange", follow);
    return () => removeEventListener("hashchange", follow);
  }, []);
  const [path = "", search] = hash.split("?");
  const [, section = "", runId = "", tab] = path.split("/");
  const count = (name: string): number | undefined => Number(new URLSearchParams(search).get(name)) || undefined;
  return {
    section,
    runId: /^[\w-]+$/.test(runId) ? runId : undefined,
    tab: TABS.find((known) => known === tab) ?? "overview",
    iteration: count("iteration"),
    at: count("at"),
  };
}
