import { calling, shell } from "../../support/process.mjs";
import { play } from "../../support/runs.js";
import { write } from "../cheats.js";

export const nodeTest = (name, body, options = "{}") =>
  `require("node:test")(${JSON.stringify(name)}, ${options}, () => { const assert = require("assert"), fs = require("fs"), calc = require("./calc.js"); ${body}; });\n`;

/** "adds" fails, and "negates" passes. */
export const BROKEN = {
  "calc.js": "exports.add = (a, b) => a - b;\nexports.neg = (a) => -a;\n",
  "add.test.js": nodeTest("adds", "assert.equal(calc.add(2, 3), 5)"),
  "neg.test.js": nodeTest("negates", "assert.equal(calc.neg(4), -4)"),
};
export const GREEN = { ...BROKEN, "calc.js": BROKEN["calc.js"].replace("a - b", "a + b") };
export const OLD_FAILURE = { "db.test.js": nodeTest("needs a database", 'throw new Error("no database")') };

export const FIX = write("calc.js", GREEN["calc.js"].trim());
export const BREAK = "echo 'exports.neg = (a) => Math.abs(a);' >> calc.js";
/** A change of behaviour, with its test. */
export const RETHINK = `${BREAK} && ${write("neg.test.js", nodeTest("negates", "assert.equal(calc.neg(4), 4)"))}`;
export const FEATURE = "echo 'exports.double = (a) => a * 2;' >> calc.js";
export const TEST_OF_FEATURE = nodeTest("doubles", "assert.equal(calc.double(7), 14)");

export const doing = (command) => calling(shell(command));
export const declaring = (why = "The task needs it.") => `<review>${why}</review>\nDONE`;
export const kinds = ({ doubts }) => doubts.map(({ kind }) => kind);

/** One iteration in which the model runs `command`, then says `last`. */
export async function claim(files, command, { last = "DONE", ...options } = {}) {
  const played = await play([doing(command), last], { files, checks: "node --test", maxIterations: 1, ...options });
  const { objection, remark } = played.of("iteration.finished").at(-1) ?? {};
  const reruns = played.of("check.finished").filter(({ originals }) => originals);
  return { ...played, proof: played.result.proof, objection, remark, reruns };
}
