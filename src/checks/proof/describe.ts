// A proof in words, for the ending, the report, the pull request and `verify`.
import { formatCount, formatList, plural } from "../../units.js";
import type { Doubt, Probe, Proof } from "../contract.js";
import { nameTests } from "./test-doubts.js";

const MOST_DOUBTS = 10;

const LEVELS: Record<Proof["level"], string> = {
  proven: "proven. What failed on the starting code passes, and nothing broke.",
  unbroken: "unbroken. Nothing broke, but no test shows that the task was done.",
  review: "review. No test is known to have broken, but there is a doubt.",
  failing: "failing.",
  none: "none. There was no check.",
};

/** How a page quotes what is not ours: a list of test ids, and a sentence that holds some. */
interface Quoting {
  name(ids: readonly string[]): string;
  words(text: string): string;
}

export function describeProof(proof: Proof, { name, words }: Quoting = { name: nameTests, words: String }): string[] {
  const { added, doubts, failedBefore, unloadedBefore } = proof;
  const isShown = new Set([...failedBefore, ...unloadedBefore]);
  const lists = {
    Broken: proof.broken,
    "New and failing": proof.newFailures,
    Fixed: proof.fixed,
    "Failing without the change": failedBefore,
    "Not loading without the change": unloadedBefore,
    "Added, but showing nothing": added.filter((id) => !isShown.has(id)),
    Flaky: proof.flaky,
  };
  return [
    `Proof: ${LEVELS[proof.level]}`,
    ...Object.entries(lists).flatMap(([title, ids]) =>
      ids.length > 0 ? `${title}: ${name(ids)}${title === "Broken" ? whenBroken(proof) : ""}` : [],
    ),
    ...doubts.slice(0, MOST_DOUBTS).map((doubt) => words(describeDoubt(doubt))),
    ...(doubts.length > MOST_DOUBTS ? [`And ${plural(doubts.length - MOST_DOUBTS, "more doubt")}.`] : []),
    ...(proof.probe ? [words(describeProbe(proof.probe))] : []),
  ];
}

function describeDoubt({ detail, status }: Doubt): string {
  return `Doubt${status ? ` (${status})` : ""}: ${detail}`;
}

export function whenBroken({ brokenIn = [] }: Proof): string {
  const iterations = [...new Set(brokenIn.map(({ iteration }) => iteration))].sort((a, b) => a - b);
  if (iterations.length === 0) return "";
  return ` (broken in iteration${iterations.length > 1 ? "s" : ""} ${formatList(iterations.map(String))})`;
}

function describeProbe({ total, tried, unnoticed }: Probe): string {
  const rest = tried < total ? " The time ran out, or the checks do not work in a copy." : "";
  const scope = `Probe: ${formatCount(tried)} of ${plural(total, "changed hunk")} taken back.${rest}`;
  const places = unnoticed.map(({ file, line, lines }) => `${file}:${line}${lines > 1 ? `-${line + lines - 1}` : ""}`);
  if (places.length > 0) return `${scope} No test notices: ${formatList(places, 20)}`;
  return tried > 0 ? `${scope} The checks noticed each.` : scope;
}
