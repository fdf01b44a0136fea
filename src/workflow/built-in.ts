/** Each is a file in system-prompts/workflows/, in the format that users write. */
export const BUILT_IN: Readonly<Record<string, () => Promise<{ default: string }>>> = {};
