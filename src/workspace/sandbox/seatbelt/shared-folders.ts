// The folders that programs on a Mac write to whatever their variables say. No mount can give a run its own.
import { basename, dirname, isAbsolute, join } from "node:path";
import { isWithin } from "../../disk.js";
import { askProgram } from "../../programs.js";
import type { Rule, Setting } from "../contract.js";
import { findProgram, governingRule, resolveLinks, ruleFor } from "../paths.js";

/** In ~/Library/Caches: code that the user's own tools would later install or run, outside the sandbox. */
const PACKAGE_CACHES = `Homebrew pip pip-tools pipenv pypoetry pdm hatch uv virtualenv Yarn pnpm node node-gyp deno bun
  typescript esbuild electron electron-builder ms-playwright ms-playwright-go Cypress go-build goimports gopls ccache
  Mozilla.sccache bazel bazelisk CocoaPods org.carthage.CarthageKit org.swift.swiftpm com.apple.python composer Coursier
  mise mix helm JetBrains Google`.split(/\s+/);

export interface SharedFolders {
  /** They give way to the run's own rules, and open no socket. */
  rules: Rule[];
  /** Where other runs and the user's programs keep things too. */
  temporary: string[];
  /** What `mktemp` and Java use in place of TMPDIR. */
  usersTemp?: string;
}

export async function sharedFolders(setting: Setting, own: readonly Rule[]): Promise<SharedFolders> {
  const usersTemp = await findUsersTemp(setting);
  // Here-documents of bash 3.2 go to /var/tmp.
  const temporary = [...(await Promise.all(["/tmp", "/var/tmp"].map(resolveLinks))), ...(usersTemp ? [usersTemp] : [])];
  const { HOME = "" } = setting.options.env;
  const caches = isAbsolute(HOME) ? [join(HOME, "Library/Caches")] : [];
  // Compilers keep their modules beside the temporary folder.
  const systemCaches = usersTemp && basename(usersTemp) === "T" ? [join(dirname(usersTemp), "C")] : [];
  const readOnly = [
    ...caches.flatMap((folder) => PACKAGE_CACHES.map((name) => join(folder, name))),
    // It says which program /usr/bin/git starts.
    ...(usersTemp ? [join(usersTemp, "xcrun_db")] : []),
    ...(await foldersInUse(setting, own, temporary)),
  ];
  const rules = await Promise.all([
    ...[...temporary, ...caches, ...systemCaches].map((path) => ruleFor(path, "write")),
    ...readOnly.map((path) => ruleFor(path, "read")),
  ]);
  return { rules: rules.filter(({ path }) => !governingRule(path, own)), temporary, usersTemp };
}

async function findUsersTemp({ options }: Setting): Promise<string | undefined> {
  const getconf = await findProgram("getconf", options);
  const path = getconf && (await askProgram(getconf, ["DARWIN_USER_TEMP_DIR"])).stdout.trim();
  return path && isAbsolute(path) ? resolveLinks(path) : undefined;
}

/** A temporary folder may hold the rest of the user's project, their home folder or their programs. */
async function foldersInUse({ options, shell }: Setting, own: readonly Rule[], temporary: string[]): Promise<string[]> {
  const named = [options.env.HOME ?? "", ...(options.env.PATH ?? "").split(":"), shell].filter(isAbsolute);
  const paths = [...(await Promise.all(named.map(resolveLinks))), ...own.map(({ path }) => path)];
  const tops = temporary.flatMap((folder) =>
    paths
      .filter((path) => path !== folder && isWithin(path, folder))
      .map((path) => path.split("/", folder.split("/").length + 1).join("/")),
  );
  return [...new Set(tops)];
}
