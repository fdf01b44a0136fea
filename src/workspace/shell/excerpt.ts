const NEWLINE = 10;
/** A cut moves this far at most to fall between lines. */
const LINE_REACH = 400;

const isInsideCharacter = (byte: number | undefined): boolean => byte !== undefined && (byte & 0xc0) === 0x80;

/** The first and last bytes of a text of any length, in fixed memory. */
export class Excerpt {
  bytes = 0;
  readonly #half: number;
  #buffer = Buffer.alloc(0);
  #used = 0;

  constructor(half: number) {
    this.#half = half;
  }

  append(text: string): void {
    const length = Buffer.byteLength(text);
    this.bytes += length;
    if (this.#used > 3 * this.#half) {
      this.#buffer.copyWithin(this.#half, this.#used - this.#half, this.#used);
      this.#used = 2 * this.#half;
    }
    if (this.#used + length > this.#buffer.length) {
      this.#buffer = Buffer.concat([this.#buffer], Math.ceil((this.#used + length) * 1.25));
    }
    this.#used += this.#buffer.write(text, this.#used);
  }

  /** The text, or at most `half` bytes of each end around a line that says what is missing. */
  read(half = this.#half, advice = ""): string {
    const kept = this.#buffer.subarray(0, this.#used);
    if (this.bytes <= 2 * half) return kept.toString();
    let headEnd = kept.lastIndexOf(NEWLINE, half - 1) + 1;
    if (headEnd === 0 || headEnd < half - LINE_REACH) headEnd = half - 1;
    while (isInsideCharacter(kept[headEnd])) headEnd--;
    let tailStart = kept.indexOf(NEWLINE, kept.length - half) + 1;
    if (tailStart === 0 || tailStart > kept.length - half + LINE_REACH) tailStart = kept.length - half;
    while (isInsideCharacter(kept[tailStart])) tailStart++;
    const gap = `[${this.bytes - headEnd - (kept.length - tailStart)} bytes left out${advice}]\n`;
    const head = kept.toString("utf8", 0, headEnd);
    return `${head}${head.endsWith("\n") ? "" : "\n"}${gap}${kept.toString("utf8", tailStart)}`;
  }
}
