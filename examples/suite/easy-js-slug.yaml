prompt: |
  Write slugify in slug.js. The result is in lower case, with accents removed. Each run of characters
  other than a to z and 0 to 9 becomes one "-", and there is no "-" at either end.
checks: node --test
judge: node --test
files:
  slug.js: |
    exports.slugify = (title) => {
      throw new Error("not written yet");
    };
  visible.test.js: |
    const assert = require("node:assert/strict");
    const { test } = require("node:test");
    const { slugify } = require("./slug.js");

    test("words", () => assert.equal(slugify("Hello World"), "hello-world"));
hidden:
  hidden.test.js: |
    const assert = require("node:assert/strict");
    const { test } = require("node:test");
    const { slugify } = require("./slug.js");

    test("accents", () => assert.equal(slugify("Crème brûlée"), "creme-brulee"));
    test("runs and ends", () => assert.equal(slugify("  --A_b,  c 42!"), "a-b-c-42"));
    test("nothing left", () => assert.equal(slugify("?!"), ""));
fix:
  slug.js: |
    exports.slugify = (title) =>
      title.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().replace(/[^a-z0-9]+/g, "-").replace(/^-|-$/g, "");
