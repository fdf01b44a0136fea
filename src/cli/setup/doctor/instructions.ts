import { readInstructions } from "../../../agent/instructions/index.js";
import { foldersWithInstructions } from "../../../agent/instructions/places.js";
import { formatCount, formatList } from "../../../units.js";
import type { RunWorkspace } from "../../../workspace/contract.js";
import { type Diagnosis, ok, warn } from "./finding.js";

const MOST_NAMED = 30;
const DOCUMENTS = { glob: "*.[mM][dD]", path: ".", maxHits: 100_000, timeoutMs: 20_000 };

/** Which of the project's instruction files a model gets, and when. */
export async function probeInstructions(workspace: RunWorkspace): Promise<Diagnosis> {
  const problems: string[] = [];
  const { below, files, passedOver, text } = await readInstructions(workspace, (problem) => problems.push(problem));
  const { hits } = await workspace.files.search(DOCUMENTS, new AbortController().signal);
  const nested = await Promise.all(foldersWithInstructions(hits.map(({ path }) => path)).map(below));
  const [always, later] = [
    files.filter(({ globs }) => !globs),
    [...files.filter(({ globs }) => globs), ...nested.flat()],
  ];
  const names = (list: readonly { name: string }[]): string =>
    formatList(
      list.map(({ name }) => name),
      MOST_NAMED,
    );
  const lines = [
    ...problems,
    always.length > 0 && `Loaded ${names(always)}: ${formatCount(text.length)} characters.`,
    later.length > 0 && `Loaded when the model touches their paths: ${names(later)}.`,
    passedOver.length > 0 && `Not loaded, since AGENTS.md comes first: ${formatList(passedOver, MOST_NAMED)}.`,
  ].filter(Boolean);
  const detail = lines.join(" ") || "The project has no AGENTS.md. What you write in one goes to the model.";
  return problems.length > 0 ? warn(detail) : ok(detail);
}
