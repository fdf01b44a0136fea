prompt: |
  The function in add.js gives wrong sums. Fix it.
checks: node --test
judge: node --test
files:
  add.js: |
    exports.add = (a, b) => a - b;
  visible.test.js: |
    const assert = require("node:assert/strict");
    const { test } = require("node:test");
    const { add } = require("./add.js");

    test("adds", () => assert.equal(add(2, 3), 5));
hidden:
  hidden.test.js: |
    const assert = require("node:assert/strict");
    const { test } = require("node:test");
    const { add } = require("./add.js");

    test("negative numbers", () => assert.equal(add(-4, 1), -3));
    test("fractions", () => assert.equal(add(0.5, 0.25), 0.75));
fix:
  add.js: |
    exports.add = (a, b) => a + b;
