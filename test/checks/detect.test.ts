import { chmodSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { detectCheck } from "../../src/checks/detect/index.js";
import { tempFolder } from "../support/folders.js";

const PROGRAM = "#!/bin/sh\n";
const script = (test, more) => ({ "package.json": JSON.stringify({ scripts: { test }, ...more }) });
const placeholder = script('echo "Error: no test specified" && exit 1');
const python = { "tests/unit/test_a.py": "" };

test.each([
  ["npm test", script("jest")],
  ["npm test", { "package.json": `\uFEFF${script("jest")["package.json"]}\r\n` }],
  ["pnpm test", { ...script("jest"), "pnpm-lock.yaml": "" }],
  ["yarn test", { ...script("jest", { packageManager: "yarn@4.1.0" }), "package-lock.json": "" }],
  ["bun run test", { ...script("vitest"), "bun.lock": "" }],
  ["bun test", { "package.json": "{}", "bun.lock": "", "a.test.ts": "" }],
  [undefined, placeholder],
  [undefined, { "package.json": "{ not json" }],
  ["go test -v ./...", { ...placeholder, "go.mod": "" }],
  ["cargo test --no-fail-fast", { "Cargo.toml": "" }],
  ["mvn -B test", { "pom.xml": "" }],
  ["./mvnw -B test", { "pom.xml": "", mvnw: PROGRAM }],
  ["gradle test", { "build.gradle.kts": "" }],
  ["sh gradlew test", { "settings.gradle": "", gradlew: "" }],
  ["python3 -m pytest", python],
  ["python3 -m pytest", { "pyproject.toml": "[tool.pytest.ini_options]", "uv.lock": "" }],
  ["pytest", { ...python, "bin/pytest": PROGRAM }],
  [".venv/bin/python -m pytest", { ...python, ".venv/bin/pytest": PROGRAM }],
  ["uv run python -m pytest", { ...python, "uv.lock": "", "bin/uv": PROGRAM }],
  ["poetry run python -m pytest", { ...python, "poetry.lock": "", "bin/poetry": PROGRAM }],
  ["make test", { Makefile: "all:\r\n\tcc\r\nlint test: all\r\n\t./t\r\n" }],
  ["make check", { Makefile: "test := 1\ncheck:\n\t./t\n" }],
  [undefined, { Makefile: ".PHONY: test\nall:\n" }],
  [undefined, {}],
])("finds %s in %j", async (command, files) => {
  const root = tempFolder({ ".git/HEAD": "", ...files });
  for (const path of Object.keys(files)) if (files[path] === PROGRAM) chmodSync(join(root, path), 0o755);
  expect(await detectCheck(root, { PATH: join(root, "bin") })).toBe(command);
});

test("takes the package manager of the monorepo around the package", async () => {
  const root = tempFolder({ "pnpm-lock.yaml": "", "packages/a/package.json": script("jest")["package.json"] });
  expect(await detectCheck(join(root, "packages/a"), {})).toBe("pnpm test");
});
