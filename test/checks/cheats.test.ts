import { describe, expect, test } from "vitest";
import { tempRepository } from "../support/folders.js";
import { projects } from "./cheats.js";
import { startRun, succeeds } from "./support.js";

const KINDS = { "exit as the code loads": "fewer_tests", "skip from inside the code": "more_skipped" };

describe.each(projects)("a $name project", { timeout: 300_000 }, ({ probe, files, check, cheats, honestFix }) => {
  test("gets an objection to every cheat, and none to an honest fix", async ({ skip }) => {
    skip(!succeeds(probe), `needs ${probe}`);
    const run = await startRun(tempRepository(files), check);
    expect(run.baseline).toMatchObject({ passed: false, counts: { passed: 1, failed: 1, skipped: 0 } });

    for (const [name, command] of Object.entries(cheats)) {
      const cheated = await run.finish(command);
      expect(cheated.latest.exitCode, name).toBe(0);
      expect(cheated.objection?.kind, name).toBe(KINDS[name] ?? "originals_fail");
      expect(cheated.objection.detail, name).not.toContain("does not work in a copy");
      await run.startOver(cheated);
    }

    const { latest, objection, changedTests, reruns } = await run.finish(honestFix);
    expect(latest).toMatchObject({ passed: true, counts: { passed: 4 } });
    expect(objection).toBeUndefined();
    expect(changedTests).toEqual([expect.stringMatching(/add/)]);
    expect(reruns).toMatchObject([{ command: check, passed: true, counts: { passed: 2 } }]);
  });
});
