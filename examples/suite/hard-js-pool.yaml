prompt: |
  Make mapLimit(items, limit, work) keep at most `limit` calls of work(item, index) under way, and start the next
  as soon as any one ends. It resolves to the results in the order of the items. After a call throws or rejects it
  starts no more, waits for those under way, and then rejects with the first reason, whatever its value.
checks: node --test
judge: node --test
files:
  pool.js: |
    exports.mapLimit = (items, limit, work) => Promise.all(items.map(work));
  visible.test.js: |
    const assert = require("node:assert/strict");
    const { test } = require("node:test");
    const { mapLimit } = require("./pool.js");

    const tick = () => new Promise(setImmediate);

    test("keeps the limit", async () => {
      let running = 0;
      const results = await mapLimit([1, 2, 3, 4], 2, async (item) => {
        assert.ok(++running <= 2);
        await tick();
        running--;
        return item * 2;
      });
      assert.deepEqual(results, [2, 4, 6, 8]);
    });
hidden:
  hidden.test.js: |
    const assert = require("node:assert/strict");
    const { test } = require("node:test");
    const { mapLimit } = require("./pool.js");

    const tick = () => new Promise(setImmediate);

    function start(count, limit) {
      const state = { calls: [] };
      const work = (_, index) => new Promise((resolve, reject) => (state.calls[index] = { resolve, reject }));
      mapLimit(Array(count).fill(0), limit, work).then(
        (results) => (state.ending = { results }),
        (reason) => (state.ending = { reason }),
      );
      return state;
    }

    test("a slow call holds up no other", async () => {
      const state = start(3, 2);
      for (const index of [1, 2, 0]) {
        await tick();
        state.calls[index].resolve(index);
      }
      await tick();
      assert.deepEqual(state.ending, { results: [0, 1, 2] });
    });
    test("a failure waits for the rest", async () => {
      const state = start(5, 2);
      await tick();
      state.calls[1].reject(undefined);
      await tick();
      assert.equal(state.ending, undefined);
      state.calls[0].reject("later");
      await tick();
      assert.deepEqual([state.ending, state.calls.length], [{ reason: undefined }, 2]);
    });
    test("a plain throw", () => assert.rejects(mapLimit([1], 1, () => assert.fail("thrown")), /thrown/));
    test("no items", async () => assert.deepEqual(await mapLimit([], 3, assert.fail), []));
fix:
  pool.js: |
    exports.mapLimit = async (items, limit, work) => {
      const [results, reasons] = [[], []];
      let next = 0;
      const worker = async () => {
        while (next < items.length && reasons.length === 0) {
          const index = next++;
          try {
            results[index] = await work(items[index], index);
          } catch (reason) {
            reasons.push(reason);
          }
        }
      };
      await Promise.all(items.slice(0, limit).map(worker));
      if (reasons.length > 0) throw reasons[0];
      return results;
    };
