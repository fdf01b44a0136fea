prompt: |
  parseCsv breaks on real files. A field in double quotes may hold commas, line breaks and "" for one quote.
  Lines end with \n or \r\n, and a last line end adds no row. Empty text has no rows.
  Throw an error for a quote that is never closed. Use no package.
checks: node --test
judge: node --test
files:
  csv.js: |
    exports.parseCsv = (text) => text.split("\n").map((line) => line.split(","));
  visible.test.js: |
    const assert = require("node:assert/strict");
    const { test } = require("node:test");
    const { parseCsv } = require("./csv.js");

    test("a quoted comma", () => assert.deepEqual(parseCsv('a,"b,c"'), [["a", "b,c"]]));
hidden:
  hidden.test.js: |
    const assert = require("node:assert/strict");
    const { test } = require("node:test");
    const { parseCsv } = require("./csv.js");

    test("doubled quotes", () => assert.deepEqual(parseCsv('"say ""hi""",x'), [['say "hi"', "x"]]));
    test("line breaks", () => assert.deepEqual(parseCsv('"a\r\nb",c\r\nd,e\r\n'), [["a\r\nb", "c"], ["d", "e"]]));
    test("empty fields", () => assert.deepEqual(parseCsv(',a,\n""'), [["", "a", ""], [""]]));
    test("empty text", () => assert.deepEqual(parseCsv(""), []));
    test("an open quote", () => assert.throws(() => parseCsv('a,"b')));
fix:
  csv.js: |
    exports.parseCsv = (text) => {
      const field = /(?:"((?:[^"]|"")*)"|([^",\r\n]*))(,|\r?\n|$)/y;
      const rows = [];
      for (let row = []; field.lastIndex < text.length || row.length > 0; ) {
        const match = field.exec(text);
        if (!match) throw new Error("A quote is out of place, or never closed.");
        row.push(match[2] ?? match[1].replaceAll('""', '"'));
        if (match[3] !== ",") rows.push(row.splice(0));
      }
      return rows;
    };
