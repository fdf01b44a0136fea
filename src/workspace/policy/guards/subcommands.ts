import { afterSubcommand, isDryRun, readOptions } from "../options.js";
import type { RefusalKind } from "../refusal.js";
import type { ProgramCall } from "../shell/state.js";

/** Commands that are refused for their name and subcommand alone. `a|b` is either word, and `_` is any word. */
const REFUSED: Partial<Record<RefusalKind, string>> = {
  publish: `npm|pnpm|yarn|bun|deno|jsr|lerna|changeset|vsce|ovsx|rush publish, npm|pnpm unpublish|deprecate,
    npm pu|pub|publ|publi|publis, npm dist-tag add|rm, yarn npm publish, yarn workspace _ publish,
    yarn workspace _ npm publish, yarn workspaces foreach publish, yarn workspaces foreach npm publish,
    pnpm recursive publish, nx release publish, semantic-release|release-it|np|gh-pages,
    cargo publish|yank, cargo workspaces publish, wasm-pack publish, twine upload,
    poetry|uv|hatch|flit|pdm|rye|maturin publish, maturin|anaconda|conan|cabal|stack upload, mkdocs gh-deploy,
    gem push|yank, rake release, pod trunk push, mix hex.publish, dart|flutter pub publish, nuget push|delete,
    dotnet nuget push|delete, goreleaser publish, docker|podman|buildah|nerdctl|helm|oras|crane|docker-compose push,
    docker|podman image|manifest|compose push, gh|glab release create|new|upload|edit|delete|delete-asset,
    gh gist create, gh|glab repo delete|archive`,
  "pull-request": "gh pr merge|close, glab mr merge|accept|close|delete, hub merge, tea pr|pulls merge|close",
  login: "gh auth token|git-credential, git credential fill",
  push: "hg|hub|sl push, jj git push, svn commit|ci, gh repo sync",
  discard: "hg|svn revert, hg purge",
  kill: "pm2 kill",
  system: `systemctl|loginctl poweroff|reboot|halt|kexec|suspend|hibernate|hybrid-sleep|rescue|emergency|isolate,
    systemctl stop|kill|disable|mask, loginctl terminate-user|terminate-session|kill-user|kill-session,
    service _ stop, launchctl reboot|bootout|unload, init|telinit 0|1|6, pmset sleepnow, zpool|zfs destroy,
    diskutil eraseDisk|eraseVolume|partitionDisk|zeroDisk|randomDisk|secureErase|reformat, nvme format|sanitize,
    cryptsetup luksFormat|erase|luksErase`,
};

const TABLE = Object.entries(REFUSED).flatMap(([kind, list]) =>
  list
    .split(",")
    .flatMap((entry) => spellings(entry.trim().split(/\s+/)).map((words) => ({ kind: kind as RefusalKind, words }))),
);

export function guardSubcommands(call: ProgramCall): RefusalKind | undefined {
  const { program, args } = call;
  const listed = TABLE.find(({ words }) => words[0] === program && afterSubcommand(args, words.slice(1)));
  const kind = listed?.kind ?? (publishes(call) ? "publish" : undefined) ?? requestKind(call);
  return kind && !isHarmless(call) ? kind : undefined;
}

function isHarmless({ program, args }: ProgramCall): boolean {
  const own = args.includes("--") ? args.slice(0, args.indexOf("--")) : args;
  // After another option, --help may be that option's value.
  const isHelpOption = own.includes("--help") && !/^-[^=]*$/.test(own[own.indexOf("--help") - 1] ?? "");
  const asksForHelp = isHelpOption || own.at(-1) === "-h" || (own.length === 1 && own[0] === "--version");
  if (program === "systemctl" && own.includes("--user")) return true;
  return asksForHelp || isDryRun(own) || (program === "cargo" && own.includes("-n"));
}

/** Publishing that shows in a goal or an option rather than in the subcommand. */
function publishes({ program, args }: ProgramCall): boolean {
  switch (program) {
    case "mvn":
    case "mvnw": {
      const goals = args.filter(
        (arg, index) => !arg.startsWith("-") && !/^-(pl|rf|f|P|s|D)$/.test(args[index - 1] ?? ""),
      );
      return goals.some((goal) => /^deploy$|:deploy(-file)?$|^release:(prepare|perform)$|^jib:build$/.test(goal));
    }
    case "gradle":
    case "gradlew": {
      const { operands, has } = readOptions(args, "-x -p -P -D --tests --task --exclude-task");
      const tasks = operands.map((task) => task.slice(task.lastIndexOf(":") + 1));
      return (
        !has("-m") && tasks.some((task) => /^(publish|uploadArchives$|jib$)/.test(task) && !task.endsWith("Local"))
      );
    }
    case "nx":
      return (
        args[0] === "release" && !args.some((arg) => ["version", "changelog", "plan", "--skip-publish"].includes(arg))
      );
    case "sbt":
      return args.some((arg) => /^\+?publish(Signed)?$/.test(arg));
    case "docker":
    case "podman":
      return (
        args.some((arg) => ["build", "bake"].includes(arg)) &&
        args.some((arg) => /^--push(=true)?$|push=true|^(--output=)?type=registry/.test(arg))
      );
    case "cargo":
      return args[0] === "release" && readOptions(args).has("-x", "--execute");
    case "goreleaser":
      return (
        (args.length === 0 || args[0] === "release") && !args.some((arg) => /^--(snapshot|skip.*publish)/.test(arg))
      );
    default:
      return program.startsWith("python") && args[0] === "setup.py" && args.includes("upload");
  }
}

/** The same actions, asked of a forge's API. */
function requestKind({ program, args, stdin }: ProgramCall): RefusalKind | undefined {
  if (program === "gh" && afterSubcommand(args, ["repo", "create"]) && args.includes("--push")) return "push";
  const isForge = ["gh", "glab", "hub"].includes(program) && afterSubcommand(args, ["api"]) !== undefined;
  if (!isForge && !(program === "curl" && args.some((arg) => /api\.github\.com|\/api\/v[34]\//.test(arg))))
    return undefined;
  const { operands, has, values } = readOptions(
    args,
    "-X --method --request -f -F -d -H -q --field --raw-field --data",
  );
  const hasBody = isForge ? has("-f", "-F", "--field", "--raw-field", "--input") : has("-d", "--data", "--json");
  const method = values("-X", "--method", "--request").at(-1)?.toUpperCase() ?? (hasBody ? "POST" : "GET");
  if (method === "GET") return undefined;
  const text = `${args.join(" ")} ${stdin}`;
  const endpoint = operands.join(" ");
  const endsRequest =
    (endpoint.includes("graphql") &&
      /\b(merge|close|enqueue)PullRequest\b|\benablePullRequestAutoMerge\b/.test(text)) ||
    /\/(pulls|merge_requests)\/[^/\s]+\/merge\b/.test(endpoint) ||
    (/\/(pulls|merge_requests)\//.test(endpoint) && /\bstate(_event)?\W{1,5}close/.test(text));
  if (endsRequest) return "pull-request";
  if (/\/releases\b(?!\/generate-notes)/.test(endpoint)) return "publish";
  return /\/(git\/refs|merges|contents)\b/.test(endpoint) ? "push" : undefined;
}

function spellings([first, ...rest]: string[]): string[][] {
  if (first === undefined) return [[]];
  return first.split("|").flatMap((word) => spellings(rest).map((tail) => [word, ...tail]));
}
