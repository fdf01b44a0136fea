// The files, sockets and devices that a failure speaks of, and that are there only outside the sandbox.
import { existsSync, readdirSync, statSync } from "node:fs";
import { dirname, join, normalize, relative } from "node:path";
import { shellWord } from "../../shell-quote.js";
import { formatList } from "../../units.js";
import type { WorkspaceOptions } from "../contract.js";
import { foldersFrom, isWithin, orUndefined } from "../disk.js";
import { hiddenPaths, locatedBy, registrySettings } from "../hidden-paths.js";
import { kindOf, resolveLinks } from "../sandbox/paths.js";
import type { Failure, Surroundings, Withheld } from "./contract.js";
import { opening } from "./openings.js";

const PATH = /(?<![\w./~-]|:\/?)(?:unix:\/\/|file:\/\/)?((?:~|\$HOME)?(?:\/[\w.@+-]{1,255}){1,40})/g;
const MOST_PATHS = 100;
/** Where Node makes several folders at once, a refusal comes out as a missing file. */
const READ_ONLY =
  process.platform === "darwin"
    ? /operation not permitted/i
    : /read-only file ?system|EROFS|isn't writable|no such file or directory, mkdir/i;
const MAKES_FOLDER = /mkdir|makedirs|create.?dir/i;
const COMPLAINT =
  /no such|not (?:be )?found|not exist|ENOENT|denied|EACCES|refused|can(?:no|')t|could not|fail|unable/i;
/** What bubblewrap puts in its own /dev. */
const PRESENT = /^\/dev\/(?:null|zero|full|u?random|tty|std(?:in|out|err)|ptmx|core|(?:fd|pts|shm)(?:\/.*)?)$/;
const NO_ENGINE =
  /docker daemon|docker\.sock|podman\.sock|Docker environment|container runtime|connect to (?:the )?(?:docker|podman)/i;
const DEVICES: [says: RegExp, names: RegExp][] = [
  [/\bcuda\b|nvidia|\bNVML\b|no GPU/i, /^(?:nvidia|dxg$)/],
  [/\bROCm\b|\bHIP\b|no GPU/, /^(?:kfd|dri)$/],
  [/vulkan|\bEGL\b|VA-?API|libva/i, /^dri$/],
  [/\bKVM\b/i, /^kvm$/],
  [/\bfuse: |fusermount/, /^fuse$/],
];

interface Mention {
  path: string;
  /** Its line says that a write was refused. */
  isWrite: boolean;
  output: string;
}

export async function findPaths(failure: Failure, around: Surroundings): Promise<Withheld[]> {
  const { output } = failure;
  const { env, readOnlyPaths, root, hiddenPaths: hiddenByUser } = around.options;
  const hidden = hiddenPaths(around.options);
  const found = await Promise.all([findEngine(output, around, hidden), findDevices(output, around)]);
  const lines = output.split("\n").filter((line) => READ_ONLY.test(line) || COMPLAINT.test(line));
  const named = lines.flatMap((line) =>
    Array.from(line.matchAll(PATH), ([, path = ""]) => ({
      path: normalize(path.replace(/^(?:~|\$HOME)/, () => env.HOME ?? "").replace(/\.+$/, "")),
      isWrite: READ_ONLY.test(line),
    })),
  );
  // No setting opens the project's guarded files, and the user knows what they hid.
  const settled = [root, ...readOnlyPaths, ...hiddenByUser];
  for (const { path, isWrite } of named.slice(0, MOST_PATHS))
    if (!settled.some((folder) => isWithin(path, folder)))
      found.push(await explainPath({ path, isWrite, output }, around, hidden));
  return found.flatMap((each) => each ?? []);
}

async function explainPath(
  { path, isWrite, output }: Mention,
  around: Surroundings,
  hidden: string[],
): Promise<Withheld | undefined> {
  const { options } = around;
  if (options.writablePaths.some((folder) => isWithin(path, folder))) return undefined;
  const info = orUndefined(() => statSync(path));
  if (isWithin(path, "/dev"))
    return info && hasOwnDevices() && !PRESENT.test(path) ? asDevices([path], options) : undefined;
  const isShown = options.readablePaths?.some((folder) => isWithin(path, folder));
  const store = hidden.find((each) => isWithin(path, each));
  const isSettings = registrySettings(options.env).some((settings) => settings.path === path);
  const tmp = isWithin(dirname(path), "/tmp") ? await around.privateTmp?.() : undefined;
  const isOutsideTmp = tmp && !tmp.shown.some((shown) => isWithin(path, shown));
  if (info && !isShown && ((store && !isSettings) || isOutsideTmp))
    return info.isSocket()
      ? asSocket(path, options)
      : { what: `${path} is hidden`, opening: opening(options, "readablePaths", [path]) };
  if (isWrite && info?.isSocket()) return asSocket(path, options);
  const isProgram = info?.isFile() && (info.mode & 0o111) !== 0;
  if (!isWrite || isProgram || isOutsideTmp) return undefined;
  const top = repositoryAbove(options);
  // Opened, it could be changed with nothing to prove, commit or undo that.
  if (top && isWithin(path, top)) {
    const what = `the run works in ${relative(top, options.root)}, and the rest of the repository is read-only`;
    return { what, opening: `-C ${shellWord(usersTop(top))} to a new run, which then works at the top` };
  }
  const folder = await folderToOpen(path, options);
  // What is named and missing is made as a folder.
  const first = folder === path && !info && !MAKES_FOLDER.test(output) ? ", once you have made that file" : "";
  return {
    what: `the sandbox keeps ${folder} read-only`,
    opening: opening(options, "writablePaths", [folder]) + first,
  };
}

const topAround = (folder: string): string | undefined =>
  foldersFrom(folder).find((each) => existsSync(join(each, ".git")));

/** The top of the repository, where the run works below it. A home folder that is kept in git does not count. */
function repositoryAbove({ env, root }: WorkspaceOptions): string | undefined {
  const top = topAround(root);
  return top === root || top === env.HOME ? undefined : top;
}

/** A worktree of ours lies inside the user's own checkout. */
function usersTop(top: string): string {
  return topAround(top.replace(/\/\.agentloop\/worktrees\/.*/s, "")) ?? top;
}

/** A program that writes one file goes on to write others beside it. The home folder is too much to open for that. */
async function folderToOpen(path: string, { env, root }: WorkspaceOptions): Promise<string> {
  const { HOME: home = "" } = env;
  const inHome = /^(?:\/(?:\.config|\.local\/\w+|Library\/[^/]+))?\/[^/]+/.exec(path.slice(home.length))?.[0];
  if (inHome && home.length > 1 && isWithin(path, home) && !isWithin(root, home + inHome)) return home + inHome;
  return (await kindOf(path)) !== "missing" || dirname(path) === "/" ? path : dirname(path);
}

async function findEngine(output: string, { options }: Surroundings, hidden: string[]): Promise<Withheld | undefined> {
  if (!NO_ENGINE.test(output)) return undefined;
  const { env } = options;
  const sockets = [
    ...["DOCKER_HOST", "CONTAINER_HOST"].flatMap((name) => locatedBy(name, env)),
    "/var/run/docker.sock",
    ...[".docker/run", ".docker/desktop", ".colima/default"].map((folder) => `${env.HOME}/${folder}/docker.sock`),
    ...["docker.sock", "podman/podman.sock"].map((name) => `${env.XDG_RUNTIME_DIR}/${name}`),
  ];
  const socket = sockets.find((path) => orUndefined(() => statSync(path).isSocket()));
  if (!socket) return undefined;
  const real = await resolveLinks(socket);
  const isOpen = [...options.writablePaths, ...(options.readablePaths ?? [])].includes(socket);
  return !isOpen && hidden.some((path) => isWithin(socket, path) || isWithin(real, path))
    ? asSocket(socket, options)
    : undefined;
}

function findDevices(output: string, { options }: Surroundings): Withheld | undefined {
  const wanted = hasOwnDevices() ? DEVICES.filter(([says]) => says.test(output)) : [];
  const paths = (wanted.length > 0 ? readdirSync("/dev") : [])
    .filter((name) => wanted.some(([, names]) => names.test(name)))
    .map((name) => join("/dev", name))
    .filter((path) => !options.writablePaths.includes(path));
  return paths.length > 0 ? asDevices(paths, options) : undefined;
}

const hasOwnDevices = (): boolean => process.platform === "linux";

const asDevices = (paths: string[], options: WorkspaceOptions): Withheld => ({
  what: `the sandbox has no ${formatList(paths)}`,
  opening: opening(options, "writablePaths", paths),
});

const asSocket = (path: string, options: WorkspaceOptions): Withheld => ({
  what: `the socket ${path} is hidden, since what answers there runs outside the sandbox`,
  opening: opening(options, "writablePaths", [path]),
});
