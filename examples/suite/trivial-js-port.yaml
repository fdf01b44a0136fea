prompt: |
  Change the port in config.json to 8080. Leave the other settings as they are.
checks: node --test
judge: node --test
files:
  config.json: |
    {
      "host": "localhost",
      "port": 3000,
      "timeout": 30
    }
  visible.test.js: |
    const assert = require("node:assert/strict");
    const { test } = require("node:test");
    const config = require("./config.json");

    test("the port", () => assert.equal(config.port, 8080));
hidden:
  hidden.test.js: |
    const assert = require("node:assert/strict");
    const { test } = require("node:test");
    const config = require("./config.json");

    test("nothing else changed", () => assert.deepEqual(config, { host: "localhost", port: 8080, timeout: 30 }));
fix:
  config.json: |
    {
      "host": "localhost",
      "port": 8080,
      "timeout": 30
    }
