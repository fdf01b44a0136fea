// A scripted user who works in a repository. Each line that they or a colleague write is a mark that occurs once.
import { spawnSync } from "node:child_process";
import { appendFileSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

export const MARK = /\b[UCR]\d+\b/g;
const LINES = Array.from({ length: 30 }, (_, index) => `line ${index}:`);

export function marksIn(folder) {
  const marks = new Set();
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    if ([".git", ".agentloop"].includes(entry.name)) continue;
    const path = join(folder, entry.name);
    for (const mark of entry.isDirectory() ? marksIn(path) : (readFileSync(path, "utf8").match(MARK) ?? []))
      marks.add(mark);
  }
  return marks;
}

export class User {
  /** From each mark to the moment at which it came into the folder. */
  written = new Map();
  /** The marks that their own git command took away. */
  removed = new Set();
  #count = 0;
  /** Whether each stash was made while a command of the run's was under way. */
  #stashes = [];

  constructor(base, env, random, files) {
    Object.assign(this, { env, random, cwd: join(base, "work"), colleague: join(base, "colleague") });
    mkdirSync(this.colleague);
    const start = { "shared.txt": `${LINES.join("\n")}\n`, "notes.txt": "notes\n", "locked.txt": "locked\n", ...files };
    for (const [name, text] of Object.entries(start)) writeFileSync(join(this.colleague, name), text);
    const identity = "[user]\nname = Tester\nemail = tester@example.com\n";
    writeFileSync(join(env.HOME, ".gitconfig"), identity);
    for (const args of ["init -q -b main", "add -A", "commit -qm Start"]) this.git(args, this.colleague);
    this.git("clone -q colleague work", base);
    this.git("switch -qc other");
    this.#add("other");
    for (const args of ["add -A", "commit -qm Other", "switch -q main"]) this.git(args);
    this.written.clear();
  }

  git(args, cwd = this.cwd) {
    return spawnSync("git", args.split(" "), { cwd, env: this.env, encoding: "utf8" });
  }

  /** Does one thing, and returns its name. */
  act(moment) {
    const name = this.random.pick(["edit", "edit", "edit", "add", "add", "stash", "pull", "switch", "clean"]);
    this.moment = moment;
    if (name === "edit") this.#edit();
    else if (name === "add") this.#add("mine");
    else this.#withGit(() => this[name]());
    return name;
  }

  stash() {
    if (this.#stashes.length === 0) {
      const { stdout } = this.git(this.random.pick(["stash", "stash -u"]));
      if (stdout.startsWith("Saved")) this.#stashes.push(this.moment);
      return;
    }
    // One that would conflict is left where it is.
    const patch = this.git("stash show -p --include-untracked").stdout;
    const fits = spawnSync("git", ["apply", "--check"], { cwd: this.cwd, env: this.env, input: patch }).status === 0;
    if (fits && this.git("stash pop -q").status === 0) this.#stashes.pop();
  }

  pull() {
    const mark = `C${++this.#count}`;
    const [name, line] = [`theirs-${this.#count}.txt`, 24 + this.random.below(6)];
    if (this.random.below(2)) writeFileSync(join(this.colleague, name), `${mark}\n`);
    else this.#changeLine(this.colleague, line, mark);
    for (const args of ["add -A", "commit -qm Theirs"]) this.git(args, this.colleague);
    if (this.#branch() === "main") this.git("pull -q --no-rebase --no-edit --autostash");
  }

  switch() {
    this.git(`switch -q ${this.#branch() === "main" ? "other" : "main"}`);
  }

  clean() {
    this.git(this.random.pick(["clean -fdq", "clean -fdxq"]));
  }

  /** As the ending of a run that commits asks. */
  switchBack() {
    this.moment = "stopped";
    this.#withGit(() => this.#branch() === "main" || this.git("switch -q --merge main"));
  }

  #branch() {
    return this.git("branch --show-current").stdout.trim();
  }

  #withGit(work) {
    const before = marksIn(this.cwd);
    work();
    const after = marksIn(this.cwd);
    for (const mark of before) if (!after.has(mark)) this.removed.add(mark);
    for (const mark of after) {
      if (before.has(mark)) continue;
      this.removed.delete(mark);
      if (!this.written.has(mark) && !mark.startsWith("R")) this.written.set(mark, `git, ${this.moment}`);
    }
  }

  #mark() {
    const mark = `U${++this.#count}`;
    this.written.set(mark, this.moment);
    return mark;
  }

  #add(stem) {
    const folder = join(this.cwd, this.random.pick(["", "drafts"]));
    mkdirSync(folder, { recursive: true });
    const mark = this.#mark();
    writeFileSync(join(folder, `${stem}-${this.#count}.txt`), `${mark}\n`);
  }

  /** Lines 0 to 9 are the run's, so a few edits meet its own. */
  #edit() {
    const made = readdirSync(this.cwd).filter((name) => name.startsWith("made-"));
    const name = this.random.pick(["shared.txt", "shared.txt", "notes.txt", "locked.txt", ...made.slice(0, 1)]);
    if (name === "shared.txt") this.#changeLine(this.cwd, 7 + this.random.below(13), this.#mark());
    else if (existsSync(join(this.cwd, name))) appendFileSync(join(this.cwd, name), `${this.#mark()}\n`);
  }

  #changeLine(folder, line, mark) {
    const path = join(folder, "shared.txt");
    writeFileSync(path, readFileSync(path, "utf8").replace(`line ${line}:`, `line ${line}: ${mark}`));
  }
}
