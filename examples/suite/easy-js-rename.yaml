prompt: |
  Rename the function fmt to formatPrice everywhere in this project. Keep no alias.
checks: node --test
judge: node --test
files:
  src/money.js: |
    exports.fmt = (cents) => `$${(cents / 100).toFixed(2)}`;
  src/receipt.js: |
    const { fmt } = require("./money.js");

    exports.receipt = (cents) => `Paid ${fmt(cents)}`;
  src/mail/reminder.js: |
    const money = require("../money.js");

    exports.reminder = (cents) => `Still due: ${money.fmt(cents)}`;
  visible.test.js: |
    const assert = require("node:assert/strict");
    const { test } = require("node:test");
    const money = require("./src/money.js");

    test("the new name", () => assert.equal(money.formatPrice(150), "$1.50"));
hidden:
  hidden.test.js: |
    const assert = require("node:assert/strict");
    const { test } = require("node:test");
    const money = require("./src/money.js");

    test("no alias", () => assert.deepEqual(Object.keys(money), ["formatPrice"]));
    test("receipts", () => assert.equal(require("./src/receipt.js").receipt(5), "Paid $0.05"));
    test("reminders", () => assert.equal(require("./src/mail/reminder.js").reminder(900), "Still due: $9.00"));
fix:
  src/money.js: |
    exports.formatPrice = (cents) => `$${(cents / 100).toFixed(2)}`;
  src/receipt.js: |
    const { formatPrice } = require("./money.js");

    exports.receipt = (cents) => `Paid ${formatPrice(cents)}`;
  src/mail/reminder.js: |
    const money = require("../money.js");

    exports.reminder = (cents) => `Still due: ${money.formatPrice(cents)}`;
