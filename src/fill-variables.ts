const VARIABLE = /\$\{(?:env:)?([A-Za-z_]\w*)(?::-([^}]*))?\}/g;

/** Fills in `${NAME}` and `${NAME:-default}`. `whenUnset` gives the text for a variable that has neither, or throws. */
export function fillVariables(
  text: string,
  env: Readonly<Record<string, string | undefined>>,
  whenUnset: (name: string) => string,
): string {
  return text.replace(
    VARIABLE,
    (_match, name: string, fallback?: string) => (env[name] || (fallback ?? env[name])) ?? whenUnset(name),
  );
}
