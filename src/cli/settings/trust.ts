import { join } from "node:path";
import { PROJECT_SETTINGS_FILES } from "../../run/state-folder.js";
import { readSettingsFile, type SettingsFile } from "./file.js";

export { isTrusted, trust } from "../../run/trust.js";

export function readProjectSettings(root: string): Promise<SettingsFile | undefined> {
  return readSettingsFile(PROJECT_SETTINGS_FILES.map((name) => join(root, name)));
}
