// Lets the source import a whole folder of system-prompts, as a map from each file's name to its text.
import { readdirSync } from "node:fs";

/** Matches an import such as "#system-prompts/workflows/*". */
export const FOLDER_IMPORT = /^#system-prompts\/([\w-]+)\/\*$/;

/** The module that stands for such an import. The bundler and the tests both use it. */
export function folderModule(specifier) {
  const [, folder] = FOLDER_IMPORT.exec(specifier);
  const names = readdirSync(new URL(`../system-prompts/${folder}`, import.meta.url)).filter((name) =>
    /^\w.*\.(?:md|yaml)$/.test(name),
  );
  const imports = names.map((name, index) => `import file${index} from "#system-prompts/${folder}/${name}";\n`);
  return `${imports.join("")}export default { ${names.map((name, index) => `"${name}": file${index}`).join(", ")} };`;
}
