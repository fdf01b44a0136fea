import { awaitsReview } from "../checks/proof/terms.js";
import type { Ending, RaceRecord, RunResult } from "../journal/result.js";
import type { ActionResult, Member } from "./contract.js";
import { alreadyTakenIn, linesChanged, type MergeParts, takeIn } from "./take-in.js";

const RANKS = {
  first: ({ ms }: RaceRecord) => ms,
  cheapest: ({ costUsd, tokens }: RaceRecord) => costUsd ?? 1e9 + tokens,
  smallest: ({ lines }: RaceRecord) => lines,
};

/** Gives the same task to each model, and applies the work of the one that wins. */
export default async function race(context: MergeParts): Promise<ActionResult> {
  const taken = await alreadyTakenIn(context, "race");
  if (taken) return taken;
  const { race: models = [], racePick = "first" } = context.state().spec.goal;
  const { start } = await context.members();
  const startRacer = (racer: number): Promise<Member> =>
    start({ name: `${models[racer]} (${racer + 1})`, workflow: context.delegate, racer });
  const decided = context.state().values.race?.findIndex(({ won }) => won) ?? -1;
  if (decided >= 0) return takeIn(context, "race", await startRacer(decided));

  const members: Member[] = [];
  for (const racer of models.keys()) members.push(await startRacer(racer));
  let first: Member | undefined;
  const finishing = members.map(async (member) => {
    const result = await member.result;
    if (standingOf(result) === 0) first ??= member;
    if (first && racePick === "first") for (const other of members) other.stop();
    return result;
  });
  const results = await Promise.all(finishing);
  // At a limit, what is verified by now wins. Any other stop leaves the race open for a resume.
  if (!first || context.state().stopping?.status !== "limit") context.throwIfStopping();

  const rows = await Promise.all(
    members.map((member, racer) => rowOf(member, models[racer] ?? "", results[racer] as RunResult)),
  );
  const rank = RANKS[racePick];
  const standing = Math.min(...results.map(standingOf));
  const eligible = rows.filter(
    (_, racer) => standing < Infinity && standingOf(results[racer] as RunResult) === standing,
  );
  const best = (racePick === "first" && first) || eligible.sort((a, b) => rank(a) - rank(b))[0];
  const winner = members.find((member) => member.runId === best?.runId);
  await context.record(
    "race",
    rows.map((row) => ({ ...row, won: row.runId === winner?.runId })),
  );
  if (winner && context.state().stopping)
    context.caution(`Run ${winner.runId} was verified when the limit came, and wins. A resume applies its work.`);
  context.throwIfStopping();
  return winner ? takeIn(context, "race", winner) : { outcome: "failed", ending: withoutWinner(results, models) };
}

/** Work that needs no review comes first, then work that does, then a promise with no work. */
function standingOf({ status, proof, filesChanged, verified }: RunResult): number {
  if (status !== "completed") return Infinity;
  if (awaitsReview(proof)) return 1;
  return verified || (filesChanged.length > 0 && proof.doubts.every((doubt) => doubt.status)) ? 0 : 2;
}

async function rowOf(member: Member, model: string, result: RunResult): Promise<RaceRecord> {
  const { status, verified, costUsd, usage } = result;
  // One that failed before its first checkpoint has no work to show.
  const work = await member.work().catch(() => undefined);
  return {
    model,
    runId: member.runId,
    status,
    verified,
    proof: result.proof.level,
    won: false,
    ms: work?.state.elapsedMs ?? 0,
    costUsd,
    ...(result.coveredByPlan && { coveredByPlan: result.coveredByPlan }),
    tokens: usage.input + usage.cacheRead + usage.cacheWrite + usage.output,
    tests: work?.state.latest?.counts ? { ...work.state.latest.counts } : null,
    lines: work ? await linesChanged(work) : 0,
  };
}

/** The ending that says best what to do next. */
function withoutWinner(results: readonly RunResult[], models: readonly string[]): Ending {
  const order = ["needs_input", "limit", "stalled", "failed"];
  const telling = order.map((status) => results.find((result) => result.status === status)).find(Boolean);
  // A setup is the same for every model, and its output is in the later lines.
  const failedSetup = results.find(({ reason }) => reason === "setup");
  if (failedSetup && failedSetup === telling) return { status: "failed", reason: "setup", detail: failedSetup.detail };
  const reasons = results.map(({ detail }, racer) => `${models[racer]}: ${detail.split("\n", 1)[0]}`);
  return {
    status: telling?.status ?? "stalled",
    reason: telling?.reason ?? "no_winner",
    detail: ["No model won, so nothing was changed.", ...reasons].join("\n"),
    ...(telling?.needs && { needs: telling.needs }),
    question: telling?.status === "needs_input" ? telling.text : undefined,
  };
}
