import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { until } from "./process.mjs";

/** Undefined where none is installed. */
export const CHROMIUM = ["chromium", "chromium-browser", "google-chrome"]
  .flatMap((name) => process.env.PATH.split(delimiter).map((folder) => join(folder, name)))
  .find((path) => existsSync(path));

export const SCREENS = { wide: { width: 1280, height: 800 }, phone: { width: 375, height: 740 } };

export async function launchBrowser() {
  const { chromium } = await import("playwright-core");
  return chromium.launch({ executablePath: CHROMIUM, env: { PATH: process.env.PATH } });
}

/** The address that a started `serve`, or a run with --serve, prints. */
export function addressOf({ seen }) {
  return until(() => /http:\/\/127\.0\.0\.1:\d+\/\?token=\w+(?=\s|")/.exec(seen.stdout + seen.stderr)?.[0]);
}
