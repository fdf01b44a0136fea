// Makes a fresh clone ready: installs the dependencies and builds, each only if it is missing or outdated.
import { execSync } from "node:child_process";
import { readdirSync, statSync } from "node:fs";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const changedAt = (path) => statSync(`${root}/${path}`, { throwIfNoEntry: false })?.mtimeMs ?? 0;

const [major, minor] = process.versions.node.split(".").map(Number);
if (major < 20 || (major === 20 && minor < 20)) {
  console.error(`agentloop needs Node 20.20 or later; this is ${process.versions.node}.`);
  process.exit(2);
}

if (changedAt("node_modules/.package-lock.json") < changedAt("package-lock.json") - 5000) {
  console.error("Installing dependencies...");
  // No dependency needs an install script, and skipping them also keeps "prepare" from starting this again.
  execSync(
    "npm ci --ignore-scripts --include=dev --loglevel=error --no-audit --no-fund --no-dry-run --global=false --location=project",
    {
      cwd: root,
      stdio: ["ignore", 2, 2],
    },
  );
}

// Folders count too: removing a file changes only its folder. The build writes meta.json last.
const sources = ["src", "tools", "providers", "system-prompts", "scripts"].flatMap((folder) => [
  folder,
  ...readdirSync(`${root}/${folder}`, { recursive: true }).map((name) => `${folder}/${name}`),
]);
const inputs = [...sources, "package.json", "tsconfig.json", "node_modules/.package-lock.json"];
const builtAt = changedAt("dist/meta.json");
if (inputs.some((path) => changedAt(path) >= builtAt)) await import("./build.mjs");
