// What a program says when it lacks a login, and which hidden files or variables would have held it.
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { formatList } from "../../units.js";
import { hiddenPaths, registrySettings } from "../hidden-paths.js";
import { withoutLogins } from "../sandbox/registry-logins.js";
import type { Failure, Surroundings, Withheld } from "./contract.js";
import { opening } from "./openings.js";
import { asVariable, withheldNames } from "./variables.js";

const REFUSED = /\bE?40[13]\b|_40[13]\b|unauthori[sz]ed|forbidden|authenticat|ENEEDAUTH/i;
/** A private registry says this of what it shows only to those who are logged in. */
const NOT_FOUND = /E404|FETCH_404|No matching distribution|was not found in the package registry/;
const SSH = /Permission denied \(publickey|Host key verification failed|connection to your authentication agent/;

/** `from` tells the program, by its name in the command or the output. */
const STORES: { says: RegExp[]; from?: RegExp; holds: RegExp; variables?: RegExp }[] = [
  {
    says: [REFUSED, NOT_FOUND],
    from: /\b(?:p?np[mx]|yarn|bunx?)\b|ERR_PNPM/,
    holds: /npmrc$|\/\.yarnrc(?:\.yml)?$|\/\.bunfig\.toml$|\/pnpm\//,
    variables: /^(?:P?NPM_CONFIG|YARN|BUN_CONFIG)_/i,
  },
  {
    says: [REFUSED, NOT_FOUND, /--no-input|EOF when reading a line/],
    from: /\b(?:pip3?|uvx?|poetry)\b/,
    holds: /\/pip\.conf$|\/uv\/|\/pypoetry\/|netrc$/,
    variables: /^(?:PIP|UV|POETRY)_/,
  },
  { says: [REFUSED], from: /\bmvnw?\b|[Mm]aven/, holds: /\/\.m2\// },
  { says: [REFUSED], from: /[Gg]radle/, holds: /\/gradle\.properties$/, variables: /^ORG_GRADLE_/ },
  {
    says: [REFUSED, /no token found/],
    from: /\bcargo\b/,
    holds: /\/credentials(?:\.toml)?$|\/config\.toml$/,
    variables: /^CARGO_REGISTR/,
  },
  { says: [REFUSED], from: /\b(?:bundler?|gem)\b/, holds: /\/\.(?:bundle|gem)\//, variables: /^BUNDLE_/ },
  { says: [REFUSED], from: /\bcomposer\b/, holds: /composer\/auth\.json$/, variables: /^COMPOSER_AUTH$/ },
  { says: [REFUSED, /gated repo/i], from: /hugging ?face/i, holds: /\/huggingface\/token$/, variables: /^HF_TOKEN$/ },
  { says: [REFUSED], from: /\b(?:curl|wget|go (?:get|mod|build|test))\b/, holds: /netrc$/ },
  { says: [/could not read (?:Username|Password)|Authentication failed for/], holds: /netrc$|git.credentials$/ },
  { says: [/gh auth login/], holds: /\/gh$/, variables: /^(?:GH|GITHUB)_TOKEN$/ },
  {
    says: [/Unable to locate credentials|Could not load credentials|NoCredential|profile \S+ could not be found/],
    holds: /\/\.aws$/,
    variables: /^AWS_(?:ACCESS|SECRET|SESSION)_/,
  },
  {
    says: [/default credentials|gcloud auth login/i],
    holds: /\/gcloud$/,
    variables: /^GOOGLE_APPLICATION_CREDENTIALS$/,
  },
  { says: [/\baz login\b/], holds: /\/\.azure$/ },
  {
    says: [/localhost:8080 was refused|no configuration has been provided|kube-?config/],
    holds: /\/\.kube$/,
    variables: /^KUBECONFIG$/,
  },
  { says: [/no password supplied/], holds: /\/\.pgpass$/, variables: /^PGPASSWORD$/ },
  { says: [/Access denied for user .{1,80}using password: NO/], holds: /\/\.my\.cnf$/, variables: /^MYSQL_PWD$/ },
  { says: [/pull access denied|no basic auth credentials/], holds: /\/\.docker$|containers\/auth\.json$/ },
  { says: [/gpg failed to sign|No secret key/], holds: /\/\.gnupg$/ },
  { says: [SSH], holds: /\/\.ssh$/ },
];

export async function findLogins({ command, output }: Failure, around: Surroundings): Promise<Withheld[]> {
  const { isSandboxed, options } = around;
  const stores = STORES.filter(
    ({ says, from }) => says.some((sign) => sign.test(output)) && (from?.test(`${command}\n${output}`) ?? true),
  );
  if (stores.length === 0) return [];
  const hidden = isSandboxed ? hiddenPaths(options).filter((path) => !options.hiddenPaths.includes(path)) : [];
  const withheld = withheldNames(around);
  // With the agent, commands can use the keys and cannot read them.
  if (SSH.test(output) && withheld.includes("SSH_AUTH_SOCK")) return [asVariable("SSH_AUTH_SOCK", around)];

  const isWanted = (path: string): boolean => stores.some(({ holds }) => holds.test(path));
  const settings = new Map<string, string>();
  for (const { path } of registrySettings(options.env))
    if (isWanted(path)) settings.set(path, await readFile(path, "utf8").catch(() => ""));
  const paths = hidden.filter(isWanted).filter((path) => {
    const text = settings.get(path);
    return text === undefined ? existsSync(path) : withoutLogins(text) !== text;
  });
  // Such as `_authToken=${NPM_TOKEN}`.
  const referred = new Set([...settings.values()].join("\n").match(/(?<=\$\{?(?:env\.)?)\w+/g));
  const names = withheld.filter((name) => referred.has(name) || stores.some(({ variables }) => variables?.test(name)));
  const what = `the sandbox hides the logins in ${formatList(paths)}`;
  const inFiles = paths.length > 0 ? [{ what, opening: opening(options, "readablePaths", paths) }] : [];
  return [...names.map((name) => asVariable(name, around)), ...inFiles];
}
