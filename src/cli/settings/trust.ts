import { join } from "node:path";
import { PROJECT_SETTINGS_FILES } from "../../store/state-folder.js";
import { readSettingsFile, type SettingsFile } from "./file.js";

export { isTrusted, trust } from "../../store/trust.js";

export function readProjectSettings(root: string): Promise<SettingsFile | undefined> {
  return readSettingsFile(PROJECT_SETTINGS_FILES.map((name) => join(root, name)));
}
