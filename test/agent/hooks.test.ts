import { expect, test } from "vitest";
import { RunHooks } from "../../src/agent/hooks.js";

function hooksOf(...sets) {
  const hooks = new RunHooks();
  for (const set of sets) hooks.add(set);
  return hooks;
}

test("a hook that holds a request back is the last to be asked, and each sees the state as it then is", async () => {
  const [run, seen] = [{ state: 1 }, []];
  const asking = (answer) => ({
    async beforeRequest(state) {
      seen.push(state);
      run.state++;
      return answer;
    },
  });
  const hooks = hooksOf(asking({ delayMs: 5 }), asking("stop")).after(asking(undefined));
  expect([await hooks.call("beforeRequest", run), seen]).toEqual([{ delayMs: 5 }, [1, 2]]);
});

test("only true approves", async () => {
  const call = { name: "run_command", input: {}, reason: "" };
  const answers = [[], [() => "yes"], [() => false, async () => true]].map((each) =>
    hooksOf(...each.map((approve) => ({ approve }))).approve(call),
  );
  expect(await Promise.all(answers)).toEqual([false, false, true]);
});

test("a change runs once, inside every hook, the first outermost", async () => {
  const order = [];
  const around = (name) => ({
    async aroundChange(_call, work) {
      order.push(name);
      return work().finally(() => order.push(`/${name}`));
    },
  });
  await hooksOf({}, around("run"))
    .after(around("step"))
    .aroundChange({}, async () => order.push("work"));
  expect(order).toEqual(["step", "run", "work", "/run", "/step"]);
});
