/** Text as an editor may have saved it, without its byte-order mark, carriage returns and outer blank lines. */
export function cleanText(text: string): string {
  return text.replace(/\r\n?/g, "\n").trim();
}
