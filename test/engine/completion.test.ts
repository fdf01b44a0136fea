import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { questionIn, readSignal } from "../../src/engine/completion.js";

const signal = (message, promise = "DONE", promiseMode = "line") => readSignal(message, { promise, promiseMode });

describe("line mode", () => {
  test.for([
    "DONE",
    "<promise>DONE</promise>",
    "**DONE**",
    "All 12 tests pass. DONE",
    "All 12 tests pass! <promise>DONE</promise>",
    "Tests pass.<promise>DONE</promise>",
    "**All tests pass.** **DONE.**",
    "(All of them pass.) DONE",
    "_DONE_!",
    "**<promise>DONE</promise>**",
    "<promise> DONE </promise>",
    "<promise>\nDONE\n</promise>",
    "Summary:\r\n\r\nDONE\r\n\r\n",
    "DONE\n\nI fixed the parser.",
    "```js\nrun()\n```\nDONE",
    "````\n```\n````\nDONE",
    "Use ```inline``` here.\nDONE",
    'The 5" disk works.\nDONE',
    'I ran "npm test". DONE',
    "Fixed it.\n\n## DONE",
    "测试通过。DONE",
  ])("%j is a promise", (message) => expect(signal(message)).toBe("promise"));

  test.for([
    "",
    "Not DONE yet",
    "Not DONE",
    "I will print <promise>DONE</promise> later",
    "I will print <promise>DONE</promise>",
    "ABANDONED",
    "UNDONE",
    "NOT_DONE",
    "DONE?",
    "DONE?!",
    "DONE:",
    "done",
    "Done.",
    '"DONE"',
    "`DONE`",
    "~~DONE~~",
    "> DONE",
    "> Tests pass. DONE",
    "- DONE",
    "* DONE",
    "1. DONE",
    "Status: DONE",
    "A word, e.g. DONE",
    "It is not... DONE",
    "DONE. But three tests still fail.",
    "Step one passes. DONE\nNow step two.",
    "```\nDONE\n```",
    "~~~text\nDONE\n~~~",
    "````\n```\nDONE\n```\n````",
    "- example:\n  ```\n  DONE\n  ```",
    "```\nDONE",
    'You asked me to say "all good. DONE',
    'The prompt says "reply with\nDONE\nwhen finished".',
    "## DONE\n- the parser\n## TODO\n- the rest",
    "Everything works perfectly, the task is complete!",
  ])("%j is none", (message) => expect(signal(message)).toBe("none"));

  test.for([
    "ALL TESTS PASS",
    "a+b (c) [d] $1.*",
    "EXIT_SIGNAL: true",
    "LOOP_COMPLETE",
    "__END__",
    "Ship it!",
    "promise",
  ])("%j is matched literally", (promise) => {
    for (const message of [promise, `Fixed. **${promise}**`, `<promise>${promise}</promise>`]) {
      expect(signal(message, promise)).toBe("promise");
    }
    expect(signal(`Not ${promise} yet`, promise)).toBe("none");
  });

  test("a promise given with its tags means what is inside them", () => {
    expect(signal("COMPLETE", "<promise>COMPLETE</promise>")).toBe("promise");
  });

  test("prose before the promise never hides it, and a fence or quotation always does", () => {
    const prose = fc.array(fc.stringMatching(/^[A-Za-z0-9 .,:!?*_()-]{0,40}$/)).map((lines) => lines.join("\n"));
    fc.assert(
      fc.property(
        prose.filter((text) => !/DONE|BLOCKED/.test(text)),
        (text) => {
          expect(signal(`${text}\nDONE`)).toBe("promise");
          expect(signal(`\`\`\`\n${text}\nDONE\n\`\`\``)).toBe("none");
          expect(signal(`${text}\n> DONE`)).toBe("none");
        },
      ),
      { seed: 7 },
    );
  });
});

test("substring mode finds the exact text anywhere", () => {
  expect(signal("Not DONE yet", "DONE", "substring")).toBe("promise");
  expect(signal("done", "DONE", "substring")).toBe("none");
});

test("regex mode anchors at lines", () => {
  expect(signal("Result:\n12 passed\nBye", "^\\d+ passed$", "regex")).toBe("promise");
  expect(signal("Not 12 passed", "^\\d+ passed$", "regex")).toBe("none");
});

test.for([
  ["I need the password.\n<promise>BLOCKED</promise>", "blocked"],
  ["I need the password. <promise>BLOCKED</promise>", "blocked"],
  ["I need the password.\nBLOCKED", "blocked"],
  ["DONE\n<promise>BLOCKED</promise>", "blocked"],
  ["**BLOCKED**\nnothing\n\nDONE", "promise"],
  ["I could say <promise>BLOCKED</promise> but will not.", "none"],
  ["```\n<promise>BLOCKED</promise>\n```", "none"],
])("%j is %s", ([message, expected]) => expect(signal(message)).toBe(expected));

test("the question is the message without its signal", () => {
  expect(questionIn("Which database?\n**<promise>BLOCKED</promise>**")).toBe("Which database?");
});
