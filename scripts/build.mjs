// Bundles the CLI and the library into dist/, with type declarations and the notices of what is bundled.
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { bundle, dist, root } from "./bundle.mjs";
import { bundlePage } from "./dashboard-page.mjs";

/** Emits every declaration, then keeps those that the public names reach. */
function declareTypes() {
  const types = join(dist, "types");
  const flags = ["--declaration", "--emitDeclarationOnly", "--noCheck", "--outDir", types];
  execFileSync(process.execPath, [join(root, "node_modules/typescript/bin/tsc"), ...flags], {
    cwd: root,
    stdio: ["ignore", 2, 2],
  });
  const reached = new Set(["src/index.d.ts", "src/testing.d.ts"].map((path) => join(types, path)));
  for (const file of reached) {
    for (const [, path] of readFileSync(file, "utf8").matchAll(/["'](\.[^"']*)\.js["']/g))
      reached.add(join(dirname(file), `${path}.d.ts`));
  }
  for (const name of readdirSync(types, { recursive: true }).sort().reverse()) {
    const path = join(types, name);
    if (![...reached].some((file) => file === path || file.startsWith(`${path}/`))) rmSync(path, { recursive: true });
  }
}

function writeNotices(outputs) {
  const inputs = Object.values(outputs).flatMap((output) => Object.keys(output.inputs));
  const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
  // Dozens of packages share one long text, which is given once.
  const byText = new Map();
  for (const folder of [...folders].sort()) {
    const { name, version, license, author } = JSON.parse(readFileSync(join(root, folder, "package.json"), "utf8"));
    const files = readdirSync(join(root, folder)).filter((file) => /^(licen[cs]e|notice|copying)/i.test(file));
    const texts = files.map((file) => readFileSync(join(root, folder, file), "utf8").trim());
    const credit = `Published under ${license}${author ? ` by ${author.name ?? author}` : ""}, without a licence file.`;
    const text = texts.join("\n\n") || credit;
    byText.set(text, `${byText.get(text) ?? ""}${name} ${version} (${license})\n`);
  }
  const notices = [...byText].map(([text, packages]) => `${packages}\n${text}`);
  const heading = "agentloop's bundle holds code from the following packages.";
  writeFileSync(join(dist, "THIRD-PARTY-NOTICES.txt"), `${[heading, ...notices].join(`\n\n${"-".repeat(80)}\n\n`)}\n`);
}

function writeSchemas() {
  for (const [name, command] of Object.entries({ workflow: "workflows", settings: "config" })) {
    const schema = execFileSync(process.execPath, [join(dist, "cli.js"), command, "schema"], { cwd: root, env: {} });
    writeFileSync(join(dist, `${name}.schema.json`), schema);
  }
}

if (existsSync(dist)) rmSync(dist, { recursive: true });
const [metafile, page] = await Promise.all([bundle(), bundlePage()]);
declareTypes();
writeNotices({ ...metafile.outputs, ...page.outputs });
writeSchemas();
// It would hold too little, since printing a schema calls little.
rmSync(join(dist, "cache"), { recursive: true });
// The tests read this to see what each entry point loads. It is not packed.
writeFileSync(join(dist, "meta.json"), JSON.stringify(metafile));
