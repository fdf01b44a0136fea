// The sources of dependencies and toolchains outside the workspace, which file tools may read.

import { realpathSync } from "node:fs";
import { isAbsolute, relative } from "node:path";
import type { WorkspaceOptions } from "../contract.js";
import { isWithin, orUndefined } from "../disk.js";
import { installPlaces } from "./install-places.js";
import { foldName } from "./paths.js";

/** Packages ship these by accident, and installers leave them beside the sources. */
const SETTINGS =
  /^(?:npmrc|pip\.(?:conf|ini)|distutils\.cfg|settings(?:-security)?\.xml|gradle\.properties|nuget\.config|(?:auth|direct_url)\.json|(?:credentials|secrets?)(?:\.(?:json|toml|ya?ml|xml|ini|txt))?|id_(?:rsa|dsa|ecdsa|ed25519)|resolver-status\.properties|.*\.(?:env|pem|key|p12|pfx|jks|keystore|lastupdated))$/;
/** The only names with a leading dot that hold packages. */
const STORES = [".pnpm", ".bun", ".deno", ".store", ".prisma"];

/** Gives a test for a link-free location. Only the places' own links are followed, so one planted below opens nothing. */
export function installedSources(options: WorkspaceOptions): (location: string) => boolean {
  const areas = installPlaces(options, (path) => settle(path, options)).flatMap(([folders, parts]) => {
    const pattern = new RegExp(`^(?:${parts.join("|")})(?:/|$)`);
    const real = folders.flatMap((folder) => (folder && isAbsolute(folder) ? settle(folder, options) : []));
    return [...new Set(real)].map((folder) => ({ folder, pattern }));
  });
  return (location) =>
    areas.some(({ folder, pattern }) => {
      if (!isWithin(location, folder)) return false;
      const below = relative(folder, location);
      // The first name is the pattern's own, and may be .venv.
      return pattern.test(below) && !foldName(below).split("/").slice(1).some(isPrivate);
    });
}

function isPrivate(name: string): boolean {
  return name.startsWith(".") ? !STORES.includes(name) : SETTINGS.test(name);
}

/** A folder that commands can replace with a link stays as it is spelled. */
function settle(folder: string, { root, writablePaths }: WorkspaceOptions): string {
  if ([root, ...writablePaths].some((area) => isWithin(folder, area))) return folder;
  return orUndefined(() => realpathSync.native(folder)) ?? folder;
}
