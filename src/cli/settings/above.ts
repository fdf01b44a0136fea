import { existsSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { PROJECT_SETTINGS_FILES } from "../../store/state-folder.js";
import { UsageError } from "../../usage-error.js";

/** A run that is started in a subfolder by mistake would go without the project's checks and limits. */
export function refuseSettingsAbove(root: string): void {
  let found: string | undefined;
  for (let folder = root; folder !== dirname(folder); folder = dirname(folder)) {
    found ??= PROJECT_SETTINGS_FILES.map((name) => join(folder, name)).find(existsSync);
    if (!existsSync(join(folder, ".git"))) continue;
    if (!found || dirname(found) === root) return;
    const [file, above] = [relative(root, found), relative(root, dirname(found))];
    throw new UsageError(
      `The settings in ${file} do not apply in this subfolder. Give -C ${above} to work there with them, or -C . to work here without.`,
    );
  }
}
