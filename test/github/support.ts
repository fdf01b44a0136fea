import { onTestFinished } from "vitest";
import { startGitHub } from "../support/github-server.mjs";

export async function standIn(state) {
  const hub = await startGitHub(state);
  onTestFinished(hub.close);
  return hub;
}
