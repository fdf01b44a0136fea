// What the model is told of a claim that its proof does not bear out.
import type { Proof } from "../checks/contract.js";
import type { ChangesInput, TestChanges } from "../checks/guard/changes.js";
import { TESTS_CHANGED } from "../checks/objection.js";
import { whenBroken } from "../checks/proof/describe.js";
import type { Evidence } from "../checks/proof/evidence.js";
import { hasWorseTests, isOldFailure, isTestChange, openDoubts } from "../checks/proof/terms.js";
import { nameTests } from "../checks/proof/test-doubts.js";
import { digestFailures } from "../checks/results/digest.js";
import { renderPrompt } from "../prompts.js";
import { formatList } from "../units.js";
import { diffOf } from "./changes.js";
import type { RunContext } from "./context.js";
import type { ClaimResult } from "./prove.js";

type Parts = Pick<RunContext, "recorder" | "checkpoints">;

const MOST_NAMED = 20;

export async function explainRefusal(
  context: Parts,
  proof: Proof,
  { checks }: Evidence,
  { guarded }: TestChanges,
  input: ChangesInput,
): Promise<Pick<ClaimResult, "objection" | "remark">> {
  if (proof.broken.length > 0) {
    const tests = nameTests(proof.broken, MOST_NAMED) + whenBroken(proof);
    // The check's own output may be full of old failures.
    const isBroken = new Set(proof.oldFailures.length > 0 ? proof.broken : []);
    const failed = checks.flatMap(({ final }) => final.tests?.filter(({ id }) => isBroken.has(id)) ?? []);
    return { remark: [renderPrompt("tests-broken", { tests }), digestFailures(failed)].join("\n\n").trim() };
  }
  if (hasWorseTests(proof)) return {};
  const open = openDoubts(proof);
  if (open.every(isOldFailure))
    return { remark: renderPrompt("tests-still-failing", { failures: open.map(({ detail }) => detail).join("\n") }) };

  const hasChanges = guarded.length > 0 && open.some(isTestChange);
  const files = guarded.map(({ path, status }) => `${path} (${status})`);
  const head = [
    hasChanges && `${TESTS_CHANGED}: ${formatList(files, MOST_NAMED)}.`,
    ...open.map(({ detail }) => detail),
  ];
  const output = hasChanges && checks.find(({ originals }) => originals?.passed === false)?.originals?.output;
  const parts = [
    head.filter(Boolean).join("\n"),
    output,
    hasChanges && (await inheritedEdits(context, guarded, input)),
  ];
  return { objection: parts.filter(Boolean).join("\n\n") };
}

/** The model has never seen the originals of these. */
async function inheritedEdits(context: Parts, guarded: TestChanges["guarded"], input: ChangesInput) {
  const { inherited } = context.recorder.state;
  const files = inherited?.files.filter((file) => guarded.some(({ path }) => path === file)) ?? [];
  if (files.length === 0) return undefined;
  const diff = await diffOf(context.checkpoints, input.startCommit, input.finalCommit, files);
  return `${renderPrompt("tests-inherited", { files: formatList(files) })}\n${diff}`;
}
