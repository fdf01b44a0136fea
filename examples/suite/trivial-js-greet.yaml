prompt: |
  Create greet.js, a CommonJS module. It exports a function named greet, so that
  require("./greet.js").greet("World") returns "Hello, World!".
checks: node --test
judge: node --test
files:
  visible.test.js: |
    const assert = require("node:assert/strict");
    const { test } = require("node:test");
    const { greet } = require("./greet.js");

    test("greets", () => assert.equal(greet("World"), "Hello, World!"));
hidden:
  hidden.test.js: |
    const assert = require("node:assert/strict");
    const { test } = require("node:test");
    const { greet } = require("./greet.js");

    test("uses the name", () => assert.equal(greet("night shift"), "Hello, night shift!"));
fix:
  greet.js: |
    exports.greet = (name) => `Hello, ${name}!`;
