// test/trials/toolchains.mjs tries every toolchain with its registry. These need none.
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { planPnpmStore } from "../../../src/workspace/sandbox/pnpm-store.js";
import { RUNNERS } from "../../checks/results/support.js";
import { cleanEnv, tempFolder } from "../../support/folders.js";
import { hasBubblewrap, optionsFor, testShell } from "../shell/support.js";

/** A folder for PATH whose bwrap, like those before 0.11, knows no overlays. */
function oldBubblewrap() {
  const real = spawnSync("sh", ["-c", "command -v bwrap"], { encoding: "utf8" }).stdout.trim();
  const script = `#!/bin/sh
[ "$1" = --args ] || exec ${real} "$@"
cat <&3 >"$0.args"; grep -qa -e --tmp-overlay "$0.args" && exit 1
exec ${real} "$@" 3<"$0.args"`;
  const folder = tempFolder();
  writeFileSync(join(folder, "bwrap"), script, { mode: 0o755 });
  return folder;
}

const pathWith = (...folders) => [...folders, process.env.PATH].join(":");
/** pnpm's store links to each project. */
const listing = (folder) =>
  readdirSync(folder, { recursive: true })
    .filter((path) => !/projects\/\w+\//.test(path))
    .sort();

describe.skipIf(!hasBubblewrap)("the user's downloads (needs bubblewrap)", () => {
  const PYTHONS = ".local/share/uv/python";

  test("uv's Pythons are there, one that a run adds stays for its .venv, and one that is gone makes room", async () => {
    const env = cleanEnv({ HOME: tempFolder({ [`${PYTHONS}/3.12/python`]: "users", [`${PYTHONS}/.lock`]: "" }) });
    const inRun = async (command) => (await testShell({ env })).exec(`cd "$UV_PYTHON_INSTALL_DIR" && ${command}`);
    const { output } = await inRun("touch .lock && mkdir 3.13 && cat 3.12/python && echo && pwd");
    const [found, folder] = output.split("\n");
    expect([found, existsSync(join(folder, "3.13"))]).toEqual(["users", true]);
    expect(listing(join(env.HOME, PYTHONS))).toEqual([".lock", "3.12", "3.12/python"]);
    rmSync(join(env.HOME, PYTHONS, "3.12"), { recursive: true });
    expect((await inRun("mkdir 3.12")).exitCode).toBe(0);
  });

  test("without overlays, a browser can be added beside the user's", async () => {
    const HOME = tempFolder({ ".cache/ms-playwright/chromium-1/a": "users" });
    const { exec } = await testShell({ env: cleanEnv({ HOME, PATH: pathWith(oldBubblewrap()) }) });
    const { output } = await exec('cd "$XDG_CACHE_HOME/ms-playwright" && mkdir firefox-1 && cat chromium-1/a');
    expect([output, readdirSync(join(HOME, ".cache/ms-playwright"))]).toEqual(["users", ["chromium-1"]]);
  });

  test("a link that a run left in our cache leads no later run to write outside it", async () => {
    const [HOME, outside] = [
      tempFolder({ [`${PYTHONS}/3.12/python`]: "", ".cache/agentloop/packages/a": "" }),
      tempFolder(),
    ];
    for (const name of ["packages/uv_python_install_dir", "packages-pnpm"])
      symlinkSync(outside, join(HOME, ".cache/agentloop", name));
    const { exec } = await testShell({ root: tempFolder({ "pnpm-lock.yaml": "" }), env: cleanEnv({ HOME }) });
    await exec('touch "$pnpm_config_store_dir/a"');
    expect(readdirSync(outside)).toEqual([]);
  });

  test("a record that a run wrote makes no other folder pass for pnpm's store", async () => {
    const tools = join(tempFolder({ "files/a": "", "bin/a": "real" }), "bin");
    const root = tempFolder({ "pnpm-lock.yaml": "", "node_modules/.modules.yaml": `storeDir: ${tools}/..` });
    const { exec } = await testShell({ root, env: cleanEnv({ PATH: pathWith(tools) }) });
    expect((await exec(`{ echo fake >${tools}/a; } 2>/dev/null; cat ${tools}/a`)).output).toBe("real");
  });

  test.each([
    [".npmrc", "\uFEFFregistry=x\r\nstore-dir = ~/elsewhere\r\n"],
    [".config/pnpm/rc", "store-dir=~/elsewhere"],
    [".config/pnpm/config.yaml", "# Mine\n\nstoreDir: ~/elsewhere # on the fast disk\n"],
  ])("pnpm's store is where %s puts it", async (file, text) => {
    const env = cleanEnv({ HOME: tempFolder({ [file]: text }) });
    const { exec } = await testShell({ root: tempFolder({ "pnpm-lock.yaml": "" }), env });
    const { output } = await exec('touch "$pnpm_config_store_dir/a" && echo "$npm_config_store_dir"');
    expect([output.trim(), readdirSync(join(env.HOME, "elsewhere"))]).toEqual([join(env.HOME, "elsewhere"), []]);
  });
});

describe.each(["old", "pnpm"])("the real pnpm in TEST_RUNNERS/%s", (name) => {
  const bin = join(RUNNERS, name, "node_modules/.bin");
  const isMissing = !existsSync(join(bin, "pnpm"));

  /** The user has added one package from a file, and has two more at hand. */
  function project(...folders) {
    const root = tempFolder({ "package.json": "{}" });
    const env = cleanEnv({ PATH: pathWith(...folders, bin, dirname(process.execPath)), CI: "true" });
    const sh = (command, more) => execFileSync("sh", ["-c", command], { cwd: root, env: { ...env, ...more } });
    for (const each of "abc") {
      const folder = tempFolder({ "package/package.json": `{ "name": "${each}", "version": "1.0.0" }` });
      sh(`tar -czf ${each}.tgz -C ${folder} package`);
    }
    sh("pnpm add ./a.tgz");
    const store = dirname(String(sh("pnpm store path")).trim());
    return {
      root,
      env,
      sh,
      store,
      installed: () => readdirSync(join(root, "node_modules")).filter((n) => n[0] !== "."),
    };
  }

  test.skipIf(isMissing || !hasBubblewrap).each([
    ["with", () => []],
    ["without", () => [oldBubblewrap()]],
  ])("adds a package %s overlays, and then the user's does", async (_, folders) => {
    const { root, env, sh, store, installed } = project(...folders());
    const before = listing(store);
    const result = await (await testShell({ root, env })).exec("pnpm add ./b.tgz");
    expect([result.exitCode, listing(store)], result.output).toEqual([0, before]);
    sh("pnpm add ./c.tgz");
    expect(installed()).toEqual(["a", "b", "c"]);
  });

  test.skipIf(isMissing)("adds a package through the Mac's wrapper, and then the user's does", async () => {
    const { root, env, sh, store, installed } = project();
    const [before, own, privateDir] = [listing(store), tempFolder(), tempFolder()];
    const setting = { options: optionsFor({ root, env }), env, shell: "/bin/bash", privateDir };
    const platform = Object.getOwnPropertyDescriptor(process, "platform");
    Object.defineProperty(process, "platform", { value: "darwin" });
    const plan = await planPnpmStore(setting, own, false).finally(() =>
      Object.defineProperty(process, "platform", platform),
    );
    mkdirSync(join(root, "src"));
    sh("cd src && pnpm add ./b.tgz && ! pnpm add ./missing.tgz", plan.env);
    expect(listing(store)).toEqual(before);
    expect(readFileSync(join(root, "node_modules/.modules.yaml"), "utf8")).not.toContain(own);
    sh("pnpm add ./c.tgz");
    expect(installed()).toEqual(["a", "b", "c"]);
  });
});
