import { existsSync } from "node:fs";
import { join } from "node:path";
import type { WorkspaceOptions } from "../contract.js";

/** NO_COLOR is not among them: it fails the tests of programs that use colour, and output loses its codes anyway. */
const NOBODY_IS_THERE = {
  CI: "true",
  TERM: "dumb",
  PAGER: "cat",
  GIT_PAGER: "cat",
  GH_PAGER: "cat",
  MANPAGER: "cat",
  AWS_PAGER: "",
  EDITOR: "false",
  VISUAL: "false",
  // Git goes on with the message that it proposed.
  GIT_EDITOR: "true",
  GIT_SEQUENCE_EDITOR: "true",
  GIT_TERMINAL_PROMPT: "0",
  GCM_INTERACTIVE: "never",
  GH_PROMPT_DISABLED: "1",
  SSH_ASKPASS_REQUIRE: "never",
  DEBIAN_FRONTEND: "noninteractive",
  PIP_NO_INPUT: "1",
  COREPACK_ENABLE_DOWNLOAD_PROMPT: "0",
  npm_config_update_notifier: "false",
  // With CI set, these would refuse to install a dependency that was added to package.json.
  YARN_ENABLE_IMMUTABLE_INSTALLS: "false",
  pnpm_config_frozen_lockfile: "false",
  PYTHONUNBUFFERED: "1",
  BROWSER: "none",
};

/** Ways to the user's terminal and desktop, and options that would change how the supervisor's shell behaves. */
const DROPPED =
  /^(?:(?:GIT|SSH|SUDO)_ASKPASS|GPG_TTY|TMUX|TMUX_PANE|STY|DBUS_SESSION_BUS_ADDRESS|(?:CLI|FORCE_)COLOR(?:_FORCE)?|SHELLOPTS|BASHOPTS|TMOUT|CDPATH|OLDPWD|PWD)$/;
const PROXY = /^(?:https?|all)_proxy$/i;

/** The environment of commands, from the user's without its secrets. What the user passes by name stays as it is. */
export function commandEnvironment(
  env: Readonly<Record<string, string>>,
  options: WorkspaceOptions,
  tempDir: string,
): Record<string, string> {
  const entries = Object.entries(env);
  // With no network a proxy would only get in the way of loopback.
  const kept = entries.filter(([name]) => !DROPPED.test(name) && !(options.network === "off" && PROXY.test(name)));
  const passed = entries.filter(([name]) => options.passEnv.includes(name));
  // nyc before 15 otherwise makes its temporary folder in the home folder, which the sandbox keeps read-only.
  const temporary = { TMPDIR: tempDir, TMP: tempDir, TEMP: tempDir, SPAWN_WRAP_SHIM_ROOT: tempDir };
  // pnpm before 11 reads this name, of which npm complains.
  const oldPnpm = existsSync(join(options.root, "pnpm-lock.yaml")) && { npm_config_frozen_lockfile: "false" };
  return { ...Object.fromEntries(kept), ...NOBODY_IS_THERE, ...oldPnpm, ...Object.fromEntries(passed), ...temporary };
}
