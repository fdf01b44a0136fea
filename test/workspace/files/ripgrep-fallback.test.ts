import { existsSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test, vi } from "vitest";
import { cleanEnv, tempFolder } from "../../support/folders.js";
import { project } from "../../tools/setup.js";

const { rgPath } = await vi.importActual("@vscode/ripgrep");
vi.mock("@vscode/ripgrep", () => {
  throw new Error("No build for this platform");
});
afterAll(() => vi.doUnmock("@vscode/ripgrep"));

test("without the packaged ripgrep, one on PATH is used", async () => {
  const bin = tempFolder();
  symlinkSync(rgPath, join(bin, "rg"));
  const { search } = await project({ a: "" }, () => ({ env: cleanEnv({ PATH: bin }) }));
  expect(await search({})).toBe("a");
});

test.skipIf(existsSync("/usr/bin/rg"))("one inside the workspace is not (needs a system without rg)", async () => {
  const { search, at } = await project({}, (root) => ({ env: cleanEnv({ PATH: `.:${root}` }) }));
  symlinkSync(rgPath, at("rg"));
  expect(await search({})).toMatch(/Use grep or find .* search needs ripgrep/);
});
