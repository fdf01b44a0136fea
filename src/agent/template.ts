/** Fills `{{name}}` in a prompt. Values are inserted as they are, and a name without a value is an error. */
export function fill(template: string, values: Readonly<Record<string, string | number>> = {}): string {
  return template.trim().replace(/\{\{(\w+)\}\}/g, (_match, name: string) => {
    if (!Object.hasOwn(values, name)) throw new Error(`The prompt uses {{${name}}}, which has no value.`);
    return String(values[name]);
  });
}
