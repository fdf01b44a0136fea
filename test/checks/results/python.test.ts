import { existsSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { installed, named, outcomes, project, RUNNERS } from "./support.js";

const PYTEST = {
  "tests/test_a.py": `import pytest
def test_adds(): print("chatter")
class TestSum:
    @pytest.mark.parametrize("n", [1, 2])
    def test_carries(self, n): assert n == 1, "the carry was lost"
@pytest.mark.xfail
def test_rounds(): assert False
@pytest.fixture
def db():
    yield
    raise OSError("left open")
def test_reads(db): pass
`,
  "tests/test_b.py": "import missing\n",
};
const EXPECTED = {
  "tests/test_a.py > test_adds": "passed",
  "tests/test_a.py > TestSum::test_carries[1]": "passed",
  "tests/test_a.py > TestSum::test_carries[2]": "failed",
  "tests/test_a.py > test_rounds": "skipped",
  "tests/test_a.py > test_reads": "failed",
  "tests/test_b.py": "unloaded",
};
const ONE = { "test_a.py": "def test_adds(): pass\n" };
const python = (files, options) => project(files, { bin: "py/bin", ...options });

describe.skipIf(!installed("py/bin/pytest"))("pytest (needs TEST_RUNNERS)", () => {
  test.for([
    "pytest",
    "python -m pytest -qq",
    "cd tests && pytest",
    "PYTHONPATH=src python -m pytest",
    "sh ci.sh",
    "pytest -n 2",
    "tox -e py",
    `${RUNNERS}/pyold/bin/pytest`,
  ])("`%s` names each test", async (command) => {
    const tox = `[tox]\nskipsdist=true\n[testenv]\nallowlist_externals=*\ncommands=${RUNNERS}/py/bin/pytest\n`;
    const run = await (await python({ ...PYTEST, "ci.sh": "PYTHONPATH=src pytest", "tox.ini": tox }))(command);
    expect(outcomes(run)).toEqual(EXPECTED);
    expect(run.output).toMatch(/No module named 'missing'.*the carry was lost/s);
    expect(run.output).not.toContain("chatter");
  });

  test("keeps the project's report, options and sitecustomize", async () => {
    const files = {
      "test_a.py": "import sys\ndef test_adds(): assert sys.mark\n",
      "site/sitecustomize.py": "import sys\nsys.mark = 1\n",
    };
    const check = await python(files, { env: { PYTEST_ADDOPTS: "--junitxml=own.xml", PYTHONPATH: "site" } });
    expect(outcomes(await check("pytest", { reports: ["*.xml"] }))).toEqual({ "test_a.py > test_adds": "passed" });
    expect(existsSync(join(check.root, "own.xml"))).toBe(true);
  });

  test("leaves a Makefile its default for PYTHONPATH", async () => {
    const files = {
      Makefile: "export PYTHONPATH ?= src\ntest:\n\tpython -m pytest\n",
      "src/sums.py": "",
      "test_a.py": "import sums\ndef test_adds(): pass\n",
    };
    expect(outcomes(await (await python(files))("make test"))).toEqual({ "test_a.py > test_adds": "passed" });
  });

  test("still runs where the hooks cannot reach", async () => {
    const run = await (await python({ ...ONE, ci: "PYTHONPATH=. python -m pytest" }))("sh ci");
    expect([run.passed, run.counts.passed, run.tests]).toEqual([true, 1, undefined]);
  });

  test("does not count the runs of pytester, and passes a test on its retry", async () => {
    const source = `import pytest
tries = []
@pytest.mark.flaky(reruns=1)
def test_retried():
    tries.append(1)
    assert len(tries) == 2
def test_outer(pytester):
    pytester.makepyfile("def test_inner(): pass")
    pytester.runpytest_subprocess()
    pytester.runpytest_inprocess()
    assert False
`;
    const run = await (await python({ "test_a.py": source }))("pytest -p pytester");
    expect(outcomes(run)).toEqual({ "test_a.py > test_retried": "passed", "test_a.py > test_outer": "failed" });
  });

  test("does not pass a run that the code cut short", async () => {
    const run = await (await python({ "test_a.py": "import os\ndef test_exits(): os._exit(0)\n" }))("pytest");
    expect(run).toMatchObject({ passed: false, exitCode: 0, notice: expect.stringContaining("ended before") });
  });

  test("runs only the tests that are asked for", async () => {
    const check = await python(PYTEST);
    const run = await check("pytest tests/test_a.py", { only: named(await check("pytest"), "[2]") });
    expect([run.narrowed, outcomes(run)]).toEqual([true, { "tests/test_a.py > TestSum::test_carries[2]": "failed" }]);
  });

  test("keeps apart two runs of one test, beside another runner", async () => {
    const check = await python({ ...ONE, "a.test.js": 'require("node:test")("adds", () => {});' });
    const ids = Object.keys(outcomes(await check("pytest && pytest && node --test")));
    expect(ids).toEqual(["test_a.py > test_adds", "test_a.py > test_adds #2", "a.test.js > adds"]);
  });
});

const unittestFiles = (base) => ({
  "app/__init__.py": "",
  "app/test_a.py": `import unittest
from ${base} as Base
class Sum(Base):
    def test_adds(self): print("chatter")
    def test_carries(self):
        for n in (1, 2, 3):
            with self.subTest(n=n): self.assertEqual(n, 1, "the carry was lost")
    @unittest.skip("later")
    def test_overflows(self): pass
class Store(Base):
    @classmethod
    def setUpClass(cls): raise OSError("no database")
    def test_reads(self): pass
`,
  "app/test_b.py": "import missing\n",
  "settings.py": 'SECRET_KEY = "dummy"\n',
  "manage.py": `import os, sys
os.environ["DJANGO_SETTINGS_MODULE"] = "settings"
from django.core.management import execute_from_command_line
if __name__ == "__main__": execute_from_command_line(sys.argv)
`,
});

describe.skipIf(!installed("py/bin/django-admin"))("unittest and Django (needs TEST_RUNNERS)", () => {
  test.for([
    ["python -m unittest", "unittest import TestCase"],
    ["python manage.py test", "django.test import SimpleTestCase"],
    ["python manage.py test --parallel 2", "django.test import SimpleTestCase"],
  ])("`%s` names each test", async ([command, base]) => {
    const run = await (await python(unittestFiles(base)))(command);
    expect(outcomes(run)).toEqual({
      "app/test_a.py > Sum.test_adds": "passed",
      "app/test_a.py > Sum.test_carries": "failed",
      "app/test_a.py > Sum.test_overflows": "skipped",
      "app/test_a.py > Store.test_reads": "failed",
      "app/test_b.py": "unloaded",
    });
    expect(run.output).toContain("the carry was lost");
  });

  test("runs only the tests that are asked for", async () => {
    const check = await python(unittestFiles("unittest import TestCase"));
    const run = await check("python -m unittest", { only: named(await check("python -m unittest"), "adds") });
    expect([run.narrowed, outcomes(run)]).toEqual([true, { "app/test_a.py > Sum.test_adds": "passed" }]);
  });
});
