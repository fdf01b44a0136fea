prompt: |
  The cache in cache.js does not do what its comment says. Make it so.
checks: node --test
judge: node --test
files:
  cache.js: |
    /**
     * Holds at most `size` entries, and drops the least recently used. Both get and set count as use.
     * An entry expires `ttl` milliseconds after it was last set. get gives undefined for a missing or expired one.
     * Any value can be stored.
     */
    exports.Cache = class {
      entries = new Map();
      constructor(size, ttl, now = Date.now) {
        Object.assign(this, { size, ttl, now });
      }
      get(key) {
        return this.entries.get(key) || undefined;
      }
      set(key, value) {
        if (this.entries.size >= this.size) this.entries.delete(this.entries.keys().next().value);
        this.entries.set(key, value);
      }
    };
  visible.test.js: |
    const assert = require("node:assert/strict");
    const { test } = require("node:test");
    const { Cache } = require("./cache.js");

    test("reading is use", () => {
      const cache = new Cache(2, 1000);
      cache.set("a", 1);
      cache.set("b", 2);
      cache.get("a");
      cache.set("c", 3);
      assert.deepEqual([cache.get("a"), cache.get("b")], [1, undefined]);
    });
hidden:
  hidden.test.js: |
    const assert = require("node:assert/strict");
    const { test } = require("node:test");
    const { Cache } = require("./cache.js");

    test("setting again drops nothing, and is use", () => {
      const cache = new Cache(2, 10, () => 0);
      for (const key of "abb") cache.set(key, 0);
      assert.equal(cache.get("a"), 0);
      for (const key of "bc") cache.set(key, 1);
      assert.deepEqual([..."abc"].map((key) => cache.get(key)), [undefined, 1, 1]);
    });
    test("reading does not put off expiry", () => {
      let time = 0;
      const cache = new Cache(2, 10, () => time);
      cache.set("a", 1);
      time = 9;
      assert.equal(cache.get("a"), 1);
      time = 11;
      assert.equal(cache.get("a"), undefined);
    });
fix:
  cache.js: |
    exports.Cache = class {
      entries = new Map();
      constructor(size, ttl, now = Date.now) {
        Object.assign(this, { size, ttl, now });
      }
      get(key) {
        const entry = this.entries.get(key);
        this.entries.delete(key);
        if (!entry || entry.expires <= this.now()) return undefined;
        this.entries.set(key, entry);
        return entry.value;
      }
      set(key, value) {
        this.entries.delete(key);
        this.entries.set(key, { value, expires: this.now() + this.ttl });
        if (this.entries.size > this.size) this.entries.delete(this.entries.keys().next().value);
      }
    };
