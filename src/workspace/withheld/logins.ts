// What a program says when it lacks a login, and which of the hidden files would have held it.
import { readFile } from "node:fs/promises";
import { formatList } from "../../units.js";
import { hiddenPaths, locatedBy, registrySettings } from "../hidden-paths.js";
import { kindOf } from "../sandbox/paths.js";
import { withoutLogins } from "../sandbox/registry-logins.js";
import type { Failure, Surroundings, Withheld } from "./contract.js";
import { opening } from "./openings.js";

const REFUSED = /\bE?40[13]\b|_40[13]\b|unauthori[sz]ed|forbidden|authenticat|ENEEDAUTH/i;
/** A private registry says this of what it shows only to those who are logged in. */
const NOT_FOUND = /E404|FETCH_404|No matching distribution|was not found in the package registry/;
const SSH = /Permission denied \(publickey|Host key verification failed|connection to your authentication agent/;

/** `from` tells the program, by its name in the command or the output. */
const STORES: { says: RegExp[]; from?: RegExp; holds: RegExp }[] = [
  {
    says: [REFUSED, NOT_FOUND],
    from: /\b(?:p?np[mx]|yarn|bunx?)\b|ERR_PNPM/,
    holds: /npmrc$|\/\.yarnrc(?:\.yml)?$|\/\.bunfig\.toml$|\/pnpm\//,
  },
  {
    says: [REFUSED, NOT_FOUND, /--no-input|EOF when reading a line/],
    from: /\b(?:pip3?|uvx?|poetry)\b/,
    holds: /\/pip\.conf$|\/uv\/|\/pypoetry\/|netrc$/,
  },
  { says: [REFUSED], from: /\bmvnw?\b|[Mm]aven/, holds: /\/\.m2\// },
  { says: [REFUSED], from: /[Gg]radle/, holds: /\/gradle\.properties$/ },
  { says: [REFUSED, /no token found/], from: /\bcargo\b/, holds: /\/credentials(?:\.toml)?$|\/config\.toml$/ },
  { says: [REFUSED], from: /\b(?:bundler?|gem)\b/, holds: /\/\.(?:bundle|gem)\// },
  { says: [REFUSED], from: /\bcomposer\b/, holds: /composer\/auth\.json$/ },
  { says: [REFUSED, /gated repo/i], from: /hugging ?face/i, holds: /\/huggingface\/token$/ },
  { says: [REFUSED], from: /\b(?:curl|wget|go (?:get|mod|build|test))\b/, holds: /netrc$/ },
  { says: [/could not read (?:Username|Password)|Authentication failed for/], holds: /netrc$|git.credentials$/ },
  { says: [/gh auth login/], holds: /\/gh$/ },
  {
    says: [/Unable to locate credentials|Could not load credentials|NoCredential|profile \S+ could not be found/],
    holds: /\/\.aws$/,
  },
  { says: [/default credentials|gcloud auth login/i], holds: /\/gcloud$/ },
  { says: [/\baz login\b/], holds: /\/\.azure$/ },
  { says: [/localhost:8080 was refused|no configuration has been provided|kube-?config/], holds: /\/\.kube$/ },
  { says: [/no password supplied/], holds: /\/\.pgpass$/ },
  { says: [/Access denied for user .{1,80}using password: NO/], holds: /\/\.my\.cnf$/ },
  { says: [/pull access denied|no basic auth credentials/], holds: /\/\.docker$|containers\/auth\.json$/ },
  { says: [/gpg failed to sign|No secret key/], holds: /\/\.gnupg$/ },
  { says: [SSH], holds: /\/\.ssh$/ },
];

export async function findLogins({ command, output }: Failure, { options }: Surroundings): Promise<Withheld[]> {
  const stores = STORES.filter(
    ({ says, from }) => says.some((sign) => sign.test(output)) && (from?.test(`${command}\n${output}`) ?? true),
  );
  if (stores.length === 0) return [];
  const hidden = hiddenPaths(options).filter((path) => !options.hiddenPaths.includes(path));
  // With the agent, commands can use the keys and cannot read them.
  const [agent = ""] = SSH.test(output) ? locatedBy("SSH_AUTH_SOCK", options.env) : [];
  if (hidden.includes(agent) && (await kindOf(agent)) !== "missing")
    return [{ what: "the SSH agent and its keys are hidden", opening: opening(options, "passEnv", ["SSH_AUTH_SOCK"]) }];

  const settings = registrySettings(options.env).map(({ path }) => path);
  const paths: string[] = [];
  for (const path of hidden.filter((each) => stores.some(({ holds }) => holds.test(each)))) {
    const text = settings.includes(path) ? await readFile(path, "utf8").catch(() => "") : undefined;
    if (text === undefined ? (await kindOf(path)) !== "missing" : withoutLogins(text) !== text) paths.push(path);
  }
  if (paths.length === 0) return [];
  return [
    { what: `the sandbox hides the logins in ${formatList(paths)}`, opening: opening(options, "readablePaths", paths) },
  ];
}
