import type { Browser } from "playwright-core";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { addressOf, CHROMIUM, launchBrowser, SCREENS } from "../support/browser.mjs";
import { user } from "../support/cli.js";
import { calling, read, readEvents, shell, until, write } from "../support/process.mjs";
import { team } from "../worker/support.js";
import { heldReply, inTurn, serve } from "./support.js";

const VIEWS = ["overview", "transcript", "changes", "report"];

describe.skipIf(!CHROMIUM)("in Chromium (skipped where it is not installed)", () => {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser?.close());

  /** `trouble` gathers script errors, breaches of the page's policy, dialogs and requests to anywhere else. */
  async function open(url, options) {
    const page = await browser.newPage({ viewport: SCREENS.wide, ...options });
    onTestFinished(() => page.close());
    const trouble = [];
    page.on("pageerror", (error) => trouble.push(error.message));
    page.on("console", (line) => /Content Security|Trusted/i.test(line.text()) && trouble.push(line.text()));
    page.on("dialog", (dialog) => trouble.push(dialog.message()) && dialog.dismiss());
    page.on("request", (sent) => new URL(sent.url()).origin !== new URL(url).origin && trouble.push(sent.url()));
    const response = await page.goto(url);
    const sees = (text, within = "main") => page.locator(within).getByText(text).first().waitFor();
    async function view(name) {
      await page.getByRole("link", { name, exact: true }).click();
      await page.locator(".tabs [aria-current]", { hasText: name }).waitFor();
      await page.locator(".view :is(.timeline, .entry, .file, .report)").first().waitFor();
    }
    return { page, response, trouble, sees, view };
  }

  test("a live run is watched, steered and searched by keyboard alone, to its end", async () => {
    const [second, last] = [heldReply(), heldReply()];
    const me = await user(inTurn(calling(write("sum.txt", "3\n")), "DONE", second.reply, last.reply), {
      files: { "sum.txt": "2\n" },
    });
    const run = me.startRun("-p", "Mend the sum", "--check", "grep 4 sum.txt", "--serve", "--port", "0");
    const { page, sees, trouble } = await open(await addressOf(run));
    await sees("rejected", ".timeline");
    await sees("running", ".timeline");
    await sees("failed", ".charts");

    const focused = () => page.evaluate(() => document.activeElement.ariaLabel);
    for (let presses = 0; presses < 30 && (await focused()) !== "Steer the run"; presses++)
      await page.keyboard.press("Tab");
    await page.keyboard.type("Make it 4, please");
    await page.keyboard.press("Enter");
    await until(() => readEvents(me.cwd).some(({ type }) => type === "instruction.added"));
    second.give(calling(write("sum.txt", "4\n")));
    await until(() => me.server.requests.length === 4);
    expect(JSON.stringify(me.server.requests[3].messages)).toContain("Make it 4, please");

    await page.keyboard.press("Escape");
    await page.keyboard.press("3");
    await sees("+4", ".diff");
    await page.keyboard.press("/");
    await until(async () => (await focused()) === "Search the transcript");
    await page.keyboard.type("PLEASE");
    await sees("please", ".entry.user mark");
    expect(await page.locator(".entry.check").count()).toBe(0);

    last.give("As you please. DONE");
    await sees("As you", ".entry.model");
    await sees("Completed and verified", ".title");
    expect((await run.ended).code).toBe(0);
    expect(trouble).toEqual([]);
  });

  test("HTML and script from a model stay text in every view, and every view fits a phone", async () => {
    const html = `</script><img src=/x onerror="window.ran=1"><script>window.ran=1</script>`;
    const name = `<img src=x onerror=alert(1)>${"w".repeat(150)}.html`;
    const calls = [write(name, html), shell(`cat '${name}'`), { name: "<iframe>", input: { [html]: html } }];
    const last = heldReply();
    const me = await user(inTurn({ text: `${html} [a](javascript:alert(1)) \u202eevil`, calls }, last.reply), {
      files: { "PLAN.md": `- [ ] \`${html}\`\n` },
    });
    const run = me.startRun("--tasks", "PLAN.md", "-p", html, "--check", `cat '${name}'; false`);
    const { page, sees, trouble, view } = await open((await serve(me)).url, { viewport: SCREENS.phone });
    await sees("Running");
    last.give(`${html}\n<promise>BLOCKED</promise>`);
    await run.ended;
    await sees(html, ".question");

    for (const shown of VIEWS) {
      await view(shown);
      await page.locator("details:not([open]) > summary").evaluateAll((all) => all.map((fold) => fold.click()));
      await sees(shown === "report" ? name : html, ".view");
      const facts = await page.evaluate(() => ({
        ran: window.ran,
        made: document.querySelectorAll(".app :is(img, script, iframe, a:not([href^='#']))").length,
        width: document.documentElement.scrollWidth,
      }));
      expect([shown, facts]).toEqual([shown, { ran: undefined, made: 0, width: SCREENS.phone.width }]);
      if (shown === "transcript") await sees("\\u202eevil");
    }
    expect(trouble).toEqual([]);
  });

  test("without its token the page shows nothing; with it, it follows the system's theme or the user's", async () => {
    const web = await serve(await user());
    const refused = await open(web.origin);
    expect(refused.response.status()).toBe(401);
    await refused.sees("The token is missing", "body");

    const { page, sees } = await open(web.url, { colorScheme: "dark" });
    await sees("No run yet");
    const isDark = () => page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)) < 99);
    expect(await isDark()).toBe(true);
    await page.getByRole("button", { name: "light and dark" }).click();
    await page.reload();
    expect(await isDark()).toBe(false);
  });

  test("what happens while the connection is lost appears once, in order", async () => {
    const during = heldReply();
    const me = await user(inTurn("Before.", during.reply, { hang: true }));
    me.startRun("-p", "x");
    const { page, sees, view } = await open((await serve(me)).url);
    await view("transcript");
    await sees("Before.");
    await page.context().setOffline(true);
    await sees("Not connected", ".toast");
    const paths = Array.from({ length: 150 }, (_, n) => `${n}.txt`);
    during.give(calling(...paths.map(read)));
    await until(() => me.server.requests.length === 3);
    await page.context().setOffline(false);
    await sees("149.txt", ".transcript");
    expect(await page.locator(".entry.tool .subject").allTextContents()).toEqual(paths);
    await page.getByText("Not connected").waitFor({ state: "detached" });
  });

  test("a run is stopped, resumed, answered and approved", async () => {
    const flow = "steps:\n  - { id: build, prompt: Build it. }\n  - { id: ship, approval: Ship it? }\n";
    const me = await user([{ hang: true }, "Red or blue?\n<promise>BLOCKED</promise>", "DONE"], {
      files: { "flow.yaml": flow },
    });
    const run = me.startRun("-p", "x", "--workflow", "flow.yaml");
    const { page, sees, trouble } = await open((await serve(me)).url);
    const press = (name) => page.getByRole("button", { name, exact: true }).click();
    await until(() => me.server.requests.length === 1);
    await press("Stop");
    expect((await run.ended).code).toBe(130);
    await press("Resume");
    await sees("Red or blue?", ".question");
    await page.getByLabel("Your answer").fill("Blue, always");
    await press("Answer");
    await sees("Ship it?", ".question");
    expect(JSON.stringify(me.server.requests[2].messages)).toContain("Blue, always");
    await press("Approve");
    await sees("Completed", ".title");
    expect(trouble).toEqual([]);
  });

  test("a job is cancelled, tried again, answered, and watched in its worker and after", async () => {
    const last = heldReply();
    const title = "Paint <b>it</b>";
    const me = await team(
      inTurn("Red or blue?\n<promise>BLOCKED</promise>", calling(write("b.txt", "blue\n")), last.reply),
      { env: { PAINT_API_KEY: "a-secret-of-the-user" } },
    );
    const id = await me.add(title, "--mode", "iterative");
    const { page, sees, trouble, view } = await open((await serve(me)).url);
    const press = (name) => page.getByRole("button", { name, exact: true }).click();
    const follow = (name) => page.getByRole("link", { name, exact: true }).click();
    await follow("Queue");
    await press("Cancel");
    await sees("Cancelled", ".jobs");
    await press("Try again");
    await sees("Waiting", ".jobs");
    await me.drain();
    await follow(title);
    await follow("Answer in the queue");
    await sees("Red or blue?", ".jobs");
    await page.getByLabel("Your answer").fill("Use a-secret-of-the-user");
    await press("Answer");
    await sees("Nothing was queued", ".jobs");
    await page.setViewportSize(SCREENS.phone);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(SCREENS.phone.width);
    await page.getByLabel("Your answer").fill("Blue, always");
    await press("Answer");
    await sees("attempt 3", ".jobs");

    const drained = me.drain();
    await until(() => me.server.requests.length === 3);
    await sees(/^Running$/, ".jobs");
    await follow(title);
    await sees(`Job ${id}`);
    await view("transcript");
    await sees("Blue, always", ".entry.user");
    await sees("b.txt", ".transcript");
    last.give("Painted. DONE");
    await drained;
    await sees("Painted.", ".transcript");
    await view("changes");
    await sees("+blue", ".diff");
    expect(await me.show(id)).toMatchObject({ status: "completed", attempt: 3 });
    expect(trouble).toEqual([]);
  });
});
