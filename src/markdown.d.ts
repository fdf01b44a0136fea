/** The bundler imports prompts as text. */
declare module "*.md" {
  const text: string;
  export default text;
}

/** And a folder of them as a map from their names. */
declare module "#system-prompts/workflows/*" {
  const files: Readonly<Record<string, string>>;
  export default files;
}
