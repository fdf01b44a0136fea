/** Words as one shell command, each of them in quotes and so staying text. */
export function shellWords(...words: readonly (string | readonly string[])[]): string {
  const quote = (word: string): string => `'${word.replaceAll("'", "'\\''")}'`;
  return words.flat().map(quote).join(" ");
}

/** An argument as a person would type it: in quotes only where a POSIX shell needs them. */
export function shellWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : shellWords(word);
}

/** Like `shellWord`, for a word that may begin a command, where A=b would set a variable. */
export function commandWord(word: string): string {
  return word.includes("=") ? shellWords(word) : shellWord(word);
}
