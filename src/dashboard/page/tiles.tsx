import { COVERED, formatCount, formatDuration, formatUsd, isInUsd } from "../../units.js";
import type { RunDetails } from "../contract.js";
import { compact, describeChecks, type Tone, wholeSeconds } from "./format.js";
import { Bar } from "./parts.js";

export function Tiles({ run }: { run: RunDetails }) {
  const { baseline, checks, elapsedMs, iterations = 0, limits, tasks, tokens } = run;
  const { passed = 0, failed = 0 } = checks?.counts ?? {};
  const [before, now] = [baseline, checks].map((summary) => summary && describeChecks(summary));
  return (
    <dl class="tiles">
      {tasks && (
        <Tile
          name="Tasks"
          value={formatCount(tasks.done)}
          beside={`of ${formatCount(tasks.total)} done`}
          share={tasks.done / tasks.total}
          tone="green"
        />
      )}
      <Tile
        name={checks?.counts ? "Tests passing" : "Checks"}
        value={now ?? "–"}
        beside={!checks ? "none ran" : before && before !== now ? `from ${before}` : undefined}
        share={checks && (passed + failed > 0 ? passed / (passed + failed) : Number(checks.passed))}
        tone={checks?.passed ? "green" : "yellow"}
      />
      <Tile name="Cost" {...costTile(run)} />
      <Tile name="Time" value={wholeSeconds(elapsedMs)} {...against(elapsedMs, limits.maxTime, formatDuration)} />
      <Tile name="Tokens" value={compact(tokens)} {...against(tokens, limits.maxTokens, compact)} />
      <Tile name="Iterations" value={formatCount(iterations)} />
    </dl>
  );
}

function costTile(run: RunDetails): Omit<TileProps, "name"> {
  const { costUsd, coveredByPlan, limits, tokens } = run;
  if (typeof costUsd !== "number") return { value: "–", beside: tokens > 0 ? "unknown" : "" };
  if (!isInUsd(run)) return { value: "Plan", beside: COVERED };
  const paid = { value: formatUsd(costUsd), ...against(costUsd, limits.maxCost, formatUsd) };
  return coveredByPlan ? { ...paid, beside: `${paid.beside ?? ""} + ChatGPT plan`.trim() } : paid;
}

interface TileProps {
  name: string;
  value: string;
  beside?: string;
  share?: number;
  tone?: Tone;
}

function against(used: number, limit: number | undefined, format: (amount: number) => string): Partial<TileProps> {
  return limit ? { beside: `of ${format(limit)}`, share: used / limit, tone: used < 0.9 * limit ? "live" : "red" } : {};
}

export function Tile({ name, value, beside, share, tone }: TileProps) {
  return (
    <div>
      <dt>{name}</dt>
      <dd>
        <strong>{value}</strong> <span>{beside}</span>
        {share !== undefined && <Bar share={share} tone={tone} />}
      </dd>
    </div>
  );
}
