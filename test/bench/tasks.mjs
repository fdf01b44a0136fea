// Times `agentloop tasks` on 1,000 and 10,000 tasks of each format: npm run build && node test/bench/tasks.mjs
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { CLI } from "../support/process.mjs";

const RUNS = 5;
const TEXT = "Make the change in the style of the code around it, and add a test that fails without it.";
const after = (n) => (n > 1 ? [n - 1] : []);

/** From the tasks' numbers to the list's files. Where the format has dependencies, each task needs the one before. */
const FORMATS = {
  plan: (ns) => ({
    "plan.md": `## Validation Commands\n- \`npm test\`\n\n${ns.map((n) => `### Task ${n}: Part ${n}\n${after(n).map((id) => `Depends on: ${id}\n`)}- [ ] ${TEXT}\n- [ ] Test it\n`).join("\n")}`,
  }),
  checklist: (ns) => ({ "TODO.md": ns.map((n) => `- [ ] Part ${n}\n  - [ ] ${TEXT}\n`).join("") }),
  spec: (ns) => ({
    "tasks.md": ns
      .map(
        (n) =>
          `- [ ] T${n} Part ${n}\n  - **Do**: ${TEXT}\n  - **Verify**: \`npm test -- ${n}\`\n${after(n).map((id) => `  - **Depends on**: T${id}\n`)}`,
      )
      .join("\n"),
  }),
  "task files": (ns) => Object.fromEntries(ns.map((n) => [`tasks/TASK${n}.md`, `# Part ${n}\n\n${TEXT}\n`])),
  "prd.json": (ns) => ({
    "prd.json": JSON.stringify(
      {
        userStories: ns.map((id) => ({
          id,
          title: `Part ${id}`,
          acceptanceCriteria: [TEXT],
          dependsOn: after(id),
          passes: false,
        })),
      },
      null,
      2,
    ),
  }),
  beads: (ns) => ({
    "issues.jsonl": ns
      .map((id) =>
        JSON.stringify({
          id,
          title: `Part ${id}`,
          description: TEXT,
          status: "open",
          dependencies: after(id).map((other) => ({ depends_on_id: other, type: "blocks" })),
        }),
      )
      .join("\n"),
  }),
};

function medianMs(write, count) {
  const cwd = mkdtempSync(join(tmpdir(), "agentloop-bench-"));
  try {
    const files = write(Array.from({ length: count }, (_, index) => index + 1));
    for (const [name, text] of Object.entries(files)) {
      mkdirSync(dirname(join(cwd, name)), { recursive: true });
      writeFileSync(join(cwd, name), text);
    }
    const args = [CLI, "tasks", Object.keys(files)[0].split("/")[0], "--output-format", "json"];
    const times = Array.from({ length: RUNS }, () => {
      const start = performance.now();
      const { stdout, stderr } = spawnSync(process.execPath, args, { cwd, env: {}, maxBuffer: 2 ** 28 });
      const ms = performance.now() - start;
      if (JSON.parse(stdout).tasks?.length !== count) throw new Error(`Expected ${count} tasks. ${stderr}`);
      return ms;
    });
    return times.sort((a, b) => a - b)[RUNS >> 1];
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

const row = (name, ...cells) => console.log(name.padEnd(12) + cells.map((cell) => cell.padStart(12)).join(""));
console.log(
  `Milliseconds for the whole command, median of ${RUNS}. The ratio leaves out the time for 1 task; 10 is linear.`,
);
row("format", "1", "1,000", "10,000", "ratio");
for (const [name, write] of Object.entries(FORMATS)) {
  const [one, small, large] = [1, 1000, 10_000].map((count) => medianMs(write, count));
  row(name, ...[one, small, large].map((ms) => ms.toFixed(0)), ((large - one) / (small - one)).toFixed(1));
}
