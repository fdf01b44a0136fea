import { isInForeground } from "../../foreground.js";
import { plain } from "../text.js";
import { cellsOf } from "./cells.js";

const TICK_MS = 1000;
/** Down and up again makes room at the bottom of the screen, and keeps the column. */
const STEP_BELOW = "\x1bD\x1b[A\x1b7\x1b[B\r\x1b[?7l";
const STEP_BACK = "\x1b8\x1b[?7h";
/** In two parts, since tmux takes one erase from the top corner for a new page, and saves the old one. */
const ERASE_BELOW = `\x1b[K${STEP_BELOW}\x1b[J${STEP_BACK}`;

/**
 * Keeps one line on the row under the cursor. The cursor stays where the output ends, so streamed text and what the
 * user types are never drawn over, and no mode is left set in the terminal if the process is killed.
 */
export class Footer {
  readonly #stream: NodeJS.WriteStream;
  readonly #render: (columns: number) => string;
  readonly #timer: NodeJS.Timeout;
  /** Unknown at first. A job in the background must not draw under the shell's prompt. */
  #isInFront = false;
  #isOpen = true;
  #column = 0;

  constructor(stream: NodeJS.WriteStream, render: (columns: number) => string) {
    this.#stream = stream;
    this.#render = render;
    // After Ctrl+Z and `bg`, an overdue timer fires before the signal is handled, so the tick waits its turn.
    const tick = (): void => (this.#isInFront ? this.redraw() : this.#look());
    this.#timer = setInterval(() => setImmediate(tick), TICK_MS).unref();
    stream.on("resize", this.redraw);
    process.on("SIGCONT", this.#look).on("exit", this.close);
    this.#look();
  }

  write(text: string): void {
    const columns = this.#stream.columns || 80;
    const lastLine = plain(text.slice(text.lastIndexOf("\n") + 1));
    this.#column = cellsOf(" ".repeat(text.includes("\n") ? 0 : this.#column) + lastLine);
    // On a full row the cursor still stands on the last character, which the next erase would take.
    const wrap = this.#column > 0 && this.#column % columns === 0 ? " \b" : "";
    this.#column %= columns;
    if (this.#isOpen && this.#isInFront)
      this.#stream.write(ERASE_BELOW + text + wrap + STEP_BELOW + this.#render(columns - 1) + STEP_BACK);
    else if (text) this.#stream.write(text);
  }

  readonly close = (): void => {
    if (this.#isOpen && this.#isInFront) this.#stream.write(ERASE_BELOW);
    this.#isOpen = false;
    clearInterval(this.#timer);
    this.#stream.off("resize", this.redraw);
    process.off("SIGCONT", this.#look).off("exit", this.close);
  };

  readonly redraw = (): void => this.write("");

  readonly #look = (): void => {
    this.#isInFront = false;
    isInForeground().then(
      (isInFront) => {
        this.#isInFront = isInFront;
        this.redraw();
      },
      () => clearInterval(this.#timer),
    );
  };
}
