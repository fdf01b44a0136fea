import { plain } from "../terminal/text.js";
import type { Cell, ReportBlock } from "./contract.js";
import type { RunReport } from "./gather.js";
import { outline } from "./outline.js";

const ROOM = { items: 200, lines: 80 };
/** Even if text were ever to escape, it could neither run nor fetch anything. */
const POLICY = "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'";

const STYLE = `
:root { color-scheme: light dark; --page: #fff; --ink: #1c2128; --faint: #59636e; --rule: #d8dee4; --well: #f4f6f8;
  --green: #17712f; --yellow: #8a5a00; --red: #c21f2c; --bar: #3572c9; }
@media (prefers-color-scheme: dark) {
  :root { --page: #11151b; --ink: #e4e9ef; --faint: #97a1ad; --rule: #2e3640; --well: #1b212a;
    --green: #56c471; --yellow: #dfae3c; --red: #ff7f78; --bar: #5d9cf0; }
}
body { max-width: 58rem; margin: 2rem auto; padding: 0 1rem; background: var(--page); color: var(--ink);
  font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
h1 { margin: 0; font-size: 1.7rem; }
header p { margin: 0 0 1.2rem; color: var(--faint); }
section { display: grid; grid-template-columns: 10rem minmax(0, 1fr); padding: .6rem 0; border-top: 1px solid var(--rule); }
h2, th { margin: 0; color: var(--faint); font-size: inherit; font-weight: 600; text-align: left; }
section div { display: grid; gap: .5rem; justify-items: start; }
p, pre { margin: 0; }
table { border-collapse: collapse; }
td, th { padding: 0 1.2rem .2rem 0; vertical-align: top; }
code, pre { background: var(--well); border-radius: 4px; font: .87em/1.5 ui-monospace, monospace; }
code { padding: .1em .3em; user-select: all; }
pre { justify-self: stretch; max-height: 11rem; overflow: auto; padding: .6rem .8rem; white-space: pre-wrap; }
.green { color: var(--green); } .yellow { color: var(--yellow); } .red { color: var(--red); }
.bar { display: inline-block; height: .7em; border-radius: 2px; background: var(--bar); }
@media (max-width: 40rem) { section { display: block; } }
`;

/** One file, with no script and nothing to load. */
export function asHtml(report: RunReport): string {
  const { byline, headline, sections, tone } = outline(report, ROOM);
  const body = sections.map(
    ({ title, blocks }) => `<section><h2>${title}</h2><div>${blocks.map(render).join("\n")}</div></section>`,
  );
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${headline}: ${asText(report.runId)}</title>
<style>${STYLE}</style>
</head>
<body>
<header><h1 class="${tone}">${headline}</h1><p>${asText(byline)}</p></header>
<main>
${body.join("\n")}
</main>
</body>
</html>`;
}

function render(block: ReportBlock): string {
  if ("text" in block) return `<p>${cell(block.tone ? { text: block.text, tone: block.tone } : block.text)}</p>`;
  if ("quote" in block) return `<pre tabindex="0">${asText(block.quote)}</pre>`;
  const row = (tag: string, cells: readonly Cell[]): string =>
    `<tr>${cells.map((each) => `<${tag}>${cell(each)}</${tag}>`).join("")}</tr>`;
  return `<table>${block.heads ? row("th", block.heads) : ""}${block.rows.map((cells) => row("td", cells)).join("")}</table>`;
}

function cell(value: Cell): string {
  if (typeof value === "string") return asText(value);
  if ("code" in value) return `<code>${asText(value.code)}</code>`;
  if ("text" in value) return `<span class="${value.tone}">${asText(value.text)}</span>`;
  return `<span class="bar" style="width: ${(10 * value.share).toFixed(2)}rem"></span>`;
}

function asText(text: string): string {
  return plain(text).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
