// Usage: npm run build && node test/trials/screenshots.mjs FOLDER
// Saves every view of the dashboard in both themes and at both widths. A script plays the model; the rest is real.

import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { addressOf, launchBrowser, SCREENS } from "../support/browser.mjs";
import { startChatServer } from "../support/chat-server.mjs";
import { read, shell, spawnCli, until, write } from "../support/process.mjs";

const [folder] = process.argv.slice(2);
if (!folder) throw new Error("Name the folder for the pictures.");
const scratch = realpathSync(mkdtempSync(join(tmpdir(), "agentloop-trial-")));
const cwd = join(scratch, "shop");
const env = { PATH: process.env.PATH, HOME: join(scratch, "home") };
const processes = [];

const CART = `export function subtotal(items) {
  return items.reduce((sum, item) => sum + item.price, 0);
}

export function discounted(amount, percent) {
  return (amount * percent) / 100;
}

export function tax(amount) {
  return amount * 0.2;
}

export function shipping(amount) {
  return 5;
}
`;
const TESTS = `import assert from "node:assert/strict";
import test from "node:test";
import { discounted, shipping, subtotal, tax } from "../src/cart.js";

for (const n of [1, 2, 3]) {
  test(\`subtotal of \${n}\`, () => assert.equal(subtotal([{ price: 4, quantity: n }]), 4 * n));
  test(\`\${n}0% off\`, () => assert.equal(discounted(100, 10 * n), 100 - 10 * n));
  test(\`tax on \${n}.01\`, () => assert.equal(tax(n + 0.01), (20 * n) / 100));
  test(\`shipping for \${30 * n}\`, () => assert.equal(shipping(30 * n), n > 1 ? 0 : 5));
}
`;
const FILES = {
  "shop/package.json": '{ "type": "module", "scripts": { "test": "node --test" } }\n',
  "shop/src/cart.js": CART,
  "shop/test/cart.test.js": TESTS,
  "shop/PLAN.md": "- [ ] Count quantities\n- [ ] Apply discounts and tax\n- [ ] Ship free above 50\n",
  "home/.gitconfig": "[user]\nname = Tester\nemail = tester@example.com\n",
  "home/.config/agentloop/config.yaml": "prices: { openai-compatible/scripted: { input: 3, output: 15 } }\n",
};

const edit = (old_text, new_text) => ({ name: "edit_file", input: { path: "src/cart.js", old_text, new_text } });
const say = (text, thousands, ...calls) => ({ text, calls, usage: { input: 1000 * thousands, output: 600 } });
const HANG = { hang: true };
const QUESTION = say("Should prices in euros be rounded before or after tax?\n<promise>BLOCKED</promise>", 9);
const noted = (path) => [say("", 12, write(path, "# Shop\n")), say("Written. DONE", 13)];
const REPAIR = [
  say("I'll run the tests and read the code.", 8, shell("npm test"), read("src/cart.js")),
  say("subtotal() ignores the quantity.", 14, edit("item.price,", "item.price * item.quantity,")),
  say("Quantities count now. Discounts are next.", 15),
  say(
    "discounted() returns the discount, not the price.",
    11,
    edit("(amount * percent)", "amount - (amount * percent)"),
  ),
  say("Discounts are right. Tax is next.", 12),
  say("Tax must be rounded to cents.", 19, read("src/money.js"), edit("amount * 0.2", "Math.floor(amount * 20)")),
  say("", 22, shell("git push")),
  say("Rounded. DONE", 24),
  say("I left the result in cents.", 13, edit("(amount * 20)", "(amount * 20) / 100")),
  say("Tax passes. Shipping is next.", 14),
  say("Only shipping is left. It should be free above 50.", 10, edit("return 5;", "return amount > 50 ? 0 : 5;")),
];

async function start(script, ...args) {
  const server = script && (await startChatServer(script));
  const started = spawnCli([...args, ...(server?.flags ?? [])], { cwd, env });
  processes.push(started);
  void started.ended.then(server?.close);
  if (script?.includes(HANG)) await until(() => server.requests.length === script.length);
  return started;
}
const finish = async (...args) => (await start(...args)).ended;

async function makeRuns() {
  for (const [path, content] of Object.entries(FILES)) {
    mkdirSync(dirname(join(scratch, path)), { recursive: true });
    writeFileSync(join(scratch, path), content);
  }
  execFileSync("sh", ["-c", "git init -qb main && git add -A && git commit -qm Start"], { cwd, env });
  const add = (prompt, ...flags) => finish(undefined, "queue", "add", "-p", prompt, "--mode", "iterative", ...flags);
  await add("Write a README", "--check", "test -f README.md");
  await add("Show prices in euros");
  await add("Speed up the search", "--max-iterations", "1");
  await finish([...noted("README.md"), QUESTION, say("I found nothing slow.", 30)], "worker", "--drain");
  await add("Add a wish list");
  await finish([...noted("1.md"), ...noted("2.md"), QUESTION], "--tasks", "PLAN.md");
  const limits = ["--check", "npm test", "--max-cost", "2", "--max-time", "1h"];
  await finish([...REPAIR, say("All 12 tests pass. DONE", 11)], "-p", "Repair the cart", ...limits);
  execFileSync("git", ["checkout", "-q", "."], { cwd, env });
  await start([...REPAIR, HANG], "-p", "Fix the checkout totals", ...limits);
}

const browser = await launchBrowser();
try {
  await makeRuns();
  const url = await addressOf(await start(undefined, "serve", "--port", "0"));
  const { runs } = await (await fetch(url.replace("/?", "/api/runs?"))).json();
  const [live, done, asking] = runs.map(({ runId }) => `runs/${runId}`);
  const views = {
    live: [`${live}/overview`, ".timeline"],
    done: [`${done}/overview`, ".timeline"],
    asking: [`${asking}/overview`, ".question"],
    transcript: [`${live}/transcript?iteration=3`, ".entry"],
    changes: [`${done}/changes`, ".diff"],
    report: [`${done}/report`, ".report"],
    queue: ["queue", ".jobs"],
    list: ["runs", ".sidebar li"],
  };
  for (const colorScheme of ["light", "dark"]) {
    for (const [width, viewport] of Object.entries(SCREENS)) {
      const page = await browser.newPage({ colorScheme, viewport, locale: "en-US" });
      for (const [name, [address, sign]] of Object.entries(views)) {
        await page.goto("about:blank");
        await page.goto(`${url}#/${address}`);
        await page.locator(sign).first().waitFor();
        await page.locator(".sidebar li").first().waitFor({ state: "attached" });
        if (name === "transcript") await page.getByText("edit_file").first().click();
        await page.screenshot({ path: join(folder, `${name}-${width}-${colorScheme}.png`) });
      }
      await page.close();
    }
  }
} finally {
  await browser.close();
  for (const { child } of processes) child.kill();
  await Promise.all(processes.map(({ ended }) => ended));
  rmSync(scratch, { recursive: true, force: true });
}
