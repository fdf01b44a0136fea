import { costCell } from "../../units.js";
import type { ListedRun, RunList } from "../contract.js";
import { type Address, linkTo } from "./address.js";
import { badgeOf, dayAndTime } from "./format.js";
import { Icon } from "./parts.js";
import { toggleTheme } from "./theme.js";

export function Sidebar({ list, address, onMore }: { list?: RunList; address: Address; onMore(): void }) {
  const runs = list?.runs ?? [];
  const isMember = ({ parent }: ListedRun): boolean => runs.some(({ runId }) => runId === parent);
  const ordered = runs
    .filter((run) => !isMember(run))
    .flatMap((run) => [run, ...runs.filter(({ parent }) => parent === run.runId).reverse()]);
  return (
    <nav class="sidebar" aria-label="Runs">
      <header>
        <Icon name="loop" />
        <div>
          <strong>agentloop</strong>
          <span title={list?.root}>{list?.root.split("/").at(-1)}</span>
        </div>
        <button type="button" class="plain" aria-label="Switch between light and dark" onClick={toggleTheme}>
          <Icon name="theme" />
        </button>
      </header>
      <a class="to-queue" href="#/queue" aria-current={address.section === "queue" ? "page" : undefined}>
        <Icon name="queue" />
        <span class="name">Queue</span>
      </a>
      <h2>Runs</h2>
      <ul>
        {ordered.map((run) => {
          const [tone, label] = badgeOf(run);
          return (
            <li key={run.runId} class={isMember(run) ? "member" : ""}>
              <a href={linkTo(run.runId)} aria-current={run.runId === address.runId ? "page" : undefined}>
                <span class={`dot ${tone}`} />
                <span class="name">{run.task || run.runId}</span>
                <span class="about">
                  <span>{label.replace("Completed and verified", "Verified")}</span>
                  <span>{run.costUsd || run.coveredByPlan ? costCell(run) : ""}</span>
                </span>
                <time class="about">{dayAndTime(run.startedAt)}</time>
              </a>
            </li>
          );
        })}
      </ul>
      {list?.hasMore && (
        <button type="button" class="more" onClick={onMore}>
          Show older runs
        </button>
      )}
    </nav>
  );
}
