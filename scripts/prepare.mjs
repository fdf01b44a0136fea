// npm runs this on an install in a clone, before packing, and on an install from a git URL.
import { cpSync, existsSync, lstatSync, mkdirSync, readFileSync, realpathSync, unlinkSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";

const root = realpathSync(fileURLToPath(new URL("..", import.meta.url)));

/**
 * For `npm install -g git+URL`, npm runs a second npm in a temporary clone. That one inherits `-g`, and replaces the
 * package's folder, dependencies included, with a link to the clone. The first would then unpack through the link and
 * delete the clone, leaving no command. So once the second has ended, the folder is put back.
 */
function repairGlobalGitInstall({ npm_config_global_prefix: prefix, _PACOTE_NO_PREPARE_: isSecondNpm }) {
  if (!prefix || isSecondNpm || !basename(root).startsWith("git-clone")) return;
  const target = join(prefix, process.platform === "win32" ? "" : "lib", "node_modules", "agentloop");
  if (!existsSync(target) || !lstatSync(target).isSymbolicLink() || realpathSync(target) !== root) return;
  unlinkSync(target);
  mkdirSync(target);
  const { packages } = JSON.parse(readFileSync(join(root, "package-lock.json"), "utf8"));
  for (const [path, { dev }] of Object.entries(packages)) {
    if (path && !dev && existsSync(join(root, path))) cpSync(join(root, path), join(target, path), { recursive: true });
  }
}

await import("./setup.mjs");
repairGlobalGitInstall(process.env);
