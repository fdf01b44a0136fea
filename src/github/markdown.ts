const CONTROLS = /[^\P{Cc}\n\t]|[\u202a-\u202e\u2066-\u2069]/gu;

/** Words of a model's or a user's for a page on GitHub: no HTML, image, link text, heading or mention. */
export function asText(text: string): string {
  return text
    .replace(CONTROLS, "")
    .replace(/(`[^`\n]+`)|(?<!\w)@(?=\w)|[\\`<[&]|~(?=~)|(?<=^ {0,3})#(?=#* )/gm, (mark, code?: string) =>
      code ? code : mark === "@" ? "@\u2060" : mark === "<" ? "&lt;" : `\\${mark}`,
    )
    .trim();
}

/** A command or a path, on one line. */
export function asCode(text: string): string {
  const line = text.replace(CONTROLS, "").replace(/\s+/g, " ");
  const fence = "`".repeat(1 + Math.max(0, ...(line.match(/`+/g) ?? []).map((run) => run.length)));
  return fence.length > 1 ? `${fence} ${line} ${fence}` : `\`${line}\``;
}
