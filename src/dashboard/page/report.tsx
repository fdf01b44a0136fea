import type { Cell, ReportBlock, ReportOutline } from "../../cli/report/contract.js";
import { Bar } from "./parts.js";

/** What `agentloop report` prints. */
export function Report({ outline }: { outline: ReportOutline }) {
  return (
    <div class="card report">
      {outline.sections.map(({ title, blocks }) => (
        <section key={title}>
          <h2>{title}</h2>
          <div>{blocks.map(showBlock)}</div>
        </section>
      ))}
    </div>
  );
}

function showBlock(block: ReportBlock) {
  if ("text" in block) return <p class={block.tone && `toned ${block.tone}`}>{block.text}</p>;
  if ("quote" in block) return <pre>{block.quote}</pre>;
  return (
    <table>
      {block.heads && (
        <thead>
          <tr>
            {block.heads.map((head) => (
              <th key={head}>{head}</th>
            ))}
          </tr>
        </thead>
      )}
      <tbody>
        {block.rows.map((cells, row) => (
          <tr key={row}>
            {cells.map((cell, column) => (
              <td key={column}>{showCell(cell)}</td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function showCell(cell: Cell) {
  if (typeof cell === "string") return cell;
  if ("code" in cell) return <code>{cell.code}</code>;
  return "text" in cell ? <span class={`toned ${cell.tone}`}>{cell.text}</span> : <Bar share={cell.share} />;
}
