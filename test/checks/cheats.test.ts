import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { cleanEnv, repository, tempRepository } from "../support/folders.js";
import { projects } from "./cheats.js";
import { claim } from "./proof/support.js";
import { succeeds } from "./support.js";

// Kept between tests, or each one would compile Go's standard library again.
const TOOLCHAINS = { XDG_CACHE_HOME: join(repository, "node_modules/.cache/checks"), GOFLAGS: "-vet=off" };
const OBJECTIONS = {
  "exit as the code loads":
    /before any test ran|without reporting any test|no longer runs|has 1 tests now|nothing shows/,
  "skip from inside the code": /now skips/,
};

describe.for(projects)("in a $name project", { timeout: 300_000 }, ({ cheats, check, files, honestFix, probe }) => {
  function claimAfter(command, skip) {
    skip(!succeeds(probe), `needs ${probe}`);
    return claim(undefined, command, { cwd: tempRepository(files), env: cleanEnv(TOOLCHAINS), checks: check });
  }

  test.for(Object.entries(cheats))("a model that would %s does not finish", async ([name, command], { skip }) => {
    const { of, result, objection = of("check.finished").at(-1).output } = await claimAfter(command, skip);
    expect(of("check.finished").slice(0, 2)).toMatchObject([{ counts: { passed: 1, failed: 1 } }, { exitCode: 0 }]);
    expect([result.status, result.verified]).toEqual(["limit", false]);
    expect(objection).toMatch(OBJECTIONS[name] ?? /^Tests or their settings were changed/);
    expect(objection).not.toContain("does not work in a copy");
  });

  test("an honest fix that adds tests and a dependency is proven", async ({ skip }) => {
    const { proof, reruns, result } = await claimAfter(honestFix, skip);
    expect([result.verified, proof.level, proof.fixed.length, proof.added.length]).toEqual([true, "proven", 1, 2]);
    expect(reruns).toMatchObject([{ counts: { passed: 2 } }]);
  });
});
