prompt: |
  Users report that the first page of results is missing, and so is a last page that is not full.
  Pages are numbered from 1. A list without items has one, empty, page. Fix this.
checks: node --test
judge: node --test
files:
  paginate.js: |
    exports.paginate = (items, page, size) => ({
      items: items.slice(page * size, (page + 1) * size),
      pages: Math.floor(items.length / size),
    });
  visible.test.js: |
    const assert = require("node:assert/strict");
    const { test } = require("node:test");
    const { paginate } = require("./paginate.js");

    test("the first page", () => assert.deepEqual(paginate([1, 2, 3, 4], 1, 2), { items: [1, 2], pages: 2 }));
hidden:
  hidden.test.js: |
    const assert = require("node:assert/strict");
    const { test } = require("node:test");
    const { paginate } = require("./paginate.js");

    test("a short last page", () => assert.deepEqual(paginate([1, 2, 3], 2, 2), { items: [3], pages: 2 }));
    test("no items", () => assert.deepEqual(paginate([], 1, 5), { items: [], pages: 1 }));
fix:
  paginate.js: |
    exports.paginate = (items, page, size) => ({
      items: items.slice((page - 1) * size, page * size),
      pages: Math.max(1, Math.ceil(items.length / size)),
    });
