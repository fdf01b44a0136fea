import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";

const ICON = encodeURIComponent(
  '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24" fill="none" stroke="#5b6cf0" stroke-width="3" stroke-linecap="round" stroke-linejoin="round"><path d="M20 12a8 8 0 1 1-3-6.2M18 2v5h-5"/></svg>',
);

/** The whole page in one response, and a policy under which nothing else can run or load, nor any text become markup. */
export function createDocument(): { html: string; policy: string } {
  // The build puts these beside the folder of the CLI's chunks.
  const built = (name: string): string => readFileSync(new URL(`../dashboard/${name}`, import.meta.url), "utf8");
  const [script, style] = [built("page.js"), built("style.css")];
  const hash = (text: string): string => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;
  const policy = [
    "default-src 'none'",
    `script-src ${hash(script)}`,
    `style-src ${hash(style)}`,
    "connect-src 'self'",
    "img-src data:",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ].join("; ");
  const html = `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>agentloop</title>
<link rel="icon" href="data:image/svg+xml,${ICON}">
<style>${style}</style>
</head>
<body><noscript>The dashboard needs JavaScript.</noscript><script type="module">${script}</script></body>
</html>`;
  return { html, policy };
}
