import { expect, test } from "vitest";
import { setUp } from "./support.js";

test("a refusal quotes the offending command and says what to do instead", async () => {
  const refusal = await setUp({ sandboxed: false }).judge("npm test && pkill -f vite; echo over");
  expect(refusal).toContain("`pkill -f vite`");
  expect(refusal).toContain("kill PID");
});

test("a refusal never reveals a variable's value", async () => {
  const refusal = await setUp().judge('sh -c "rm -rf /$SET_BY_USER"');
  expect(refusal).toContain("$SET_BY_USER");
  expect(refusal).not.toContain("value-of-the-user");
});

test("without a sandbox /tmp is shared, and only the run's own folder is free", async () => {
  const { verdict } = setUp({ sandboxed: false });
  expect(await verdict("rm -rf /tmp/policy-example")).toBe("outside");
  expect(await verdict('rm -rf "$TMPDIR/policy-example"')).toBe("allowed");
});

test("the runtime's own process id is protected", async () => {
  expect(await setUp().verdict(`kill -9 ${process.pid}`)).toBe("kill");
});

test("CRLF line ends hide nothing", async () => {
  const { verdict } = setUp();
  expect(await verdict("git push\r\nls\r\n")).toBe("push");
  expect(await verdict("rm -rf .git\r\n")).toBe("workspace");
  expect(await verdict("npm test\r\nrm -rf dist\r\n")).toBe("allowed");
});

test.each([null, [], {}, { command: 5 }])("input %j is refused", async (input) => {
  expect(await setUp().policy.judge({ name: "run_command", input })).toContain('needs "command"');
});

test("a long file in a heredoc and a long script are allowed", async () => {
  const { verdict } = setUp();
  expect(await verdict(`cat > big.ts <<'EOF'\n${"const a = `rm -rf /`;\n".repeat(8000)}EOF`)).toBe("allowed");
  expect(await verdict("test -f a && rm -f build/a || echo missing\n".repeat(300))).toBe("allowed");
});

test.each([
  ["length", `echo ${"a".repeat(200_000)}`, "longer than 200000"],
  ["a NUL", "ls\0", "NUL"],
  ["nested substitutions", `${"echo $(".repeat(100)}ls${")".repeat(100)}`, "levels deep"],
  ["nested wrappers", `${"env ".repeat(100)}ls`, "levels deep"],
  ["nesting past the parser's limit", `${"( ".repeat(5000)}ls${" )".repeat(5000)}`, "cannot be checked"],
  ["heredocs", "<<a ".repeat(40_000), "on one line"],
  ["braces", `echo ${"{a,b}".repeat(40)}`, "50000 words"],
  ["a doubling variable", `a=aaaa; ${"a=$a$a; ".repeat(60)}`, "50000 words"],
  ["nested loops", `${"for a in 1 2 3 4 5 6 7 8; do ".repeat(12)}ls${"; done".repeat(12)}`, "50000 words"],
])("refuses past the limit: %s", async (_, command, reason) => {
  expect(await setUp().judge(command)).toContain(reason);
});
