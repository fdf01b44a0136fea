import type { Change, JournalEvent } from "./events.js";

export interface UserEdit extends Change {
  seq: number;
  /** Made while the run was not running. */
  late: boolean;
}

/** Collects from a journal the edits of the user's that the files still hold: not those that an undo overwrote. */
export class UserEdits {
  #edits: UserEdit[] = [];
  #overwritten: UserEdit[] = [];
  #last = "";

  add(event: JournalEvent): void {
    if (event.type === "checkpoint.saved" && event.reason === "user") {
      const { commit, files, seq, late = false } = event;
      this.#edits.push({ from: this.#last, to: commit, files, seq, late });
    }
    if (event.type === "checkpoint.restored") {
      const lost = new Set(event.overwrittenFiles ?? event.files);
      const back = event.target === "previous" ? this.#overwritten : [];
      this.#overwritten = only(this.#edits, (path) => lost.has(path));
      this.#edits = [...only(this.#edits, (path) => !lost.has(path)), ...back].sort((a, b) => a.seq - b.seq);
    }
    if (event.type === "checkpoint.saved" || event.type === "checkpoint.restored") this.#last = event.commit;
  }

  /** Those to these files that were recorded after one event, and up to another. */
  between(paths: Iterable<string>, after: number, until = Infinity): UserEdit[] {
    const wanted = new Set(paths);
    const within = this.#edits.filter(({ seq }) => seq > after && seq <= until);
    return only(within, (path) => wanted.has(path));
  }
}

function only(edits: readonly UserEdit[], isWanted: (path: string) => boolean): UserEdit[] {
  return edits.map((edit) => ({ ...edit, files: edit.files.filter(isWanted) })).filter(({ files }) => files.length > 0);
}
