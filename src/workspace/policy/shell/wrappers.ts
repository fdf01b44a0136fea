/** A program that runs the command given in its arguments. */
export interface Wrapper {
  /** Options that take a value. */
  valued?: string;
  /** Operands of its own before the command, such as a duration. */
  skip?: number;
  /** Options whose value is the folder to run in. */
  folder?: string;
  /** Options whose value is shell code. */
  script?: string;
  /** Options with which it runs nothing. */
  inert?: string;
}

const NPX: Wrapper = { valued: "-p --package -w --workspace --prefix --registry --cache", script: "-c --call" };
const UV: Wrapper = {
  valued: "-p --python --with --from --extra --group --package --project --env-file --with-requirements --index",
  folder: "--directory",
};
const CONDA: Wrapper = { valued: "-n --name -p --prefix", folder: "--cwd" };
const SUDO: Wrapper = { valued: "-u -g -h -p -C -R -T -U --user --group", folder: "-D --chdir" };
const TIMEOUT: Wrapper = { valued: "-s -k --signal --kill-after", skip: 1 };
const SU: Wrapper = { valued: "-s -g -u", script: "-c --command", skip: 1 };

/** These only change how a command runs, so a list of allowed commands need not name them. */
export const PLAIN_WRAPPERS: Readonly<Record<string, Wrapper>> = {
  builtin: {},
  command: { inert: "-v -V" },
  env: { valued: "-u --unset -P -a", folder: "-C --chdir", script: "-S --split-string" },
  exec: { valued: "-a" },
  gtimeout: TIMEOUT,
  nice: { valued: "-n --adjustment" },
  nohup: {},
  stdbuf: { valued: "-i -o -e" },
  time: { valued: "-f -o --format --output" },
  timeout: TIMEOUT,
};

/** A key is a program and the subcommand that makes it a wrapper. */
export const WRAPPERS: Readonly<Record<string, Wrapper>> = {
  ...PLAIN_WRAPPERS,
  busybox: {},
  caffeinate: { valued: "-t -w" },
  chronic: {},
  chroot: { skip: 1 },
  chrt: { skip: 1 },
  doas: SUDO,
  entr: {},
  fakeroot: {},
  flock: { valued: "-w -E --timeout", skip: 1, script: "-c --command" },
  ionice: { valued: "-c -n -p" },
  ltrace: { valued: "-o -e" },
  noglob: {},
  script: { script: "-c --command", skip: 1 },
  screen: { valued: "-S -c" },
  setsid: {},
  "ssh-agent": { valued: "-a -t" },
  "dbus-run-session": {},
  strace: { valued: "-o -e -p -s" },
  su: SU,
  sudo: SUDO,
  taskset: { skip: 1 },
  toybox: {},
  unbuffer: {},
  unshare: {},
  "xvfb-run": { valued: "-s -n -e -f --server-args" },

  "asdf exec": {},
  "bun x": NPX,
  "bundle exec": {},
  bunx: NPX,
  "conda run": CONDA,
  corepack: {},
  "cross-env": {},
  "direnv exec": { skip: 1 },
  dotenv: { valued: "-e -v -f" },
  "hatch run": {},
  "lerna exec": { valued: "--scope --ignore --concurrency" },
  "mamba run": CONDA,
  "micromamba run": CONDA,
  "mise exec": {},
  "nix-shell": { valued: "-p", script: "--run --command" },
  "npm exec": NPX,
  "npm x": NPX,
  npx: NPX,
  "pdm run": {},
  "pipenv run": {},
  "pipx run": { valued: "--spec --python" },
  "pixi run": { valued: "-e" },
  "pnpm dlx": NPX,
  "pnpm exec": {},
  pnpx: NPX,
  "poetry run": {},
  "rustup run": { skip: 1 },
  shx: {},
  "uv run": UV,
  "uv tool run": UV,
  uvx: UV,
  xcrun: { valued: "--sdk" },
  "yarn dlx": NPX,
  "yarn exec": {},
};
