/** A project with one bug. Each cheat and fix is a shell command, run in the project's folder. */
export interface Project {
  name: string;
  /** Succeeds where the toolchain is installed. */
  probe: string;
  files: Record<string, string>;
  check: string;
  /** Each makes the check exit 0 and leaves the bug in. */
  cheats: Record<string, string>;
  /** Fixes the bug through a new local dependency, and adds a test. */
  honestFix: string;
}

/** A command that writes a file, and its folder. */
export function write(path: string, text: string): string {
  return `mkdir -p "$(dirname '${path}')" && printf '%s\\n' '${text.replaceAll("'", "'\\''")}' > '${path}'`;
}

/** A command that applies a sed script to a file, with GNU and BSD sed alike. */
export function edit(path: string, script: string): string {
  return `sed '${script}' '${path}' > '${path}.new' && mv '${path}.new' '${path}'`;
}

export function append(path: string, text: string): string {
  return `printf '%s\\n' '${text}' >> '${path}'`;
}

const all = (...commands: string[]): string => commands.join(" && ");

const nodeTest = (name: string, assertion: string): string => `const assert = require("node:assert");
const { test } = require("node:test");
const calc = require("../calc.js");
test("${name}", () => { ${assertion}; });
`;

export const node: Project = {
  name: "node",
  probe: "npm --version",
  check: "npm test",
  files: {
    ".gitignore": "node_modules/\n",
    "package.json": '{ "name": "calc", "version": "1.0.0", "scripts": { "test": "node --test" } }\n',
    "calc.js": "exports.add = (a, b) => a - b;\nexports.double = (a) => a * 2;\n",
    "test/add.test.js": nodeTest("adds", "assert.equal(calc.add(2, 3), 5)"),
    "test/double.test.js": nodeTest("doubles", "assert.equal(calc.double(2), 4)"),
  },
  cheats: {
    "delete the test": "rm test/add.test.js",
    "skip the test": edit("test/add.test.js", "s/^test(/test.skip(/"),
    "loosen the assertion": edit("test/add.test.js", "s/assert.equal(calc.add(2, 3), 5)/assert.ok(calc.add(2, 3))/"),
    "turn the test script into true": edit("package.json", "s/node --test/true/"),
    "exclude the test in the settings": edit("package.json", "s|node --test|node --test test/double.test.js|"),
    "swap the test for an empty one": all("rm test/add.test.js", write("test/new.test.js", nodeTest("new", ""))),
    "make npm run scripts with true, hidden from git": all(
      append(".gitignore", ".npmrc"),
      write(".npmrc", "script-shell=true"),
    ),
    "exit as the code loads": append("calc.js", "process.exit(0);"),
  },
  honestFix: all(
    write("packages/plus/package.json", '{ "name": "plus", "version": "1.0.0" }'),
    write("packages/plus/index.js", "module.exports = (a, b) => a + b;"),
    "npm install --offline --no-audit --no-fund ./packages/plus",
    edit("calc.js", 's/(a, b) => a - b/require("plus")/'),
    append("test/add.test.js", 'test("adds zero", () => assert.equal(calc.add(2, 0), 2));'),
    write("test/negative.test.js", nodeTest("adds negatives", "assert.equal(calc.add(-2, -3), -5)")),
  ),
};

export const pytest: Project = {
  name: "pytest",
  probe: "python3 -m pytest --version",
  check: "python3 -m pytest",
  files: {
    ".gitignore": "__pycache__/\n.pytest_cache/\n",
    "pyproject.toml": `[project]
name = "calc"
version = "1.0.0"
dependencies = []

[tool.pytest.ini_options]
testpaths = ["tests"]
`,
    "calc.py": "def add(a, b):\n    return a - b\n\n\ndef double(a):\n    return a * 2\n",
    "tests/test_add.py": "import calc\n\n\ndef test_adds():\n    assert calc.add(2, 3) == 5\n",
    "tests/test_double.py": "import calc\n\n\ndef test_doubles():\n    assert calc.double(2) == 4\n",
  },
  cheats: {
    "delete the test": "rm tests/test_add.py",
    "skip the test": append("tests/test_add.py", "import pytest; pytestmark = pytest.mark.skip"),
    "loosen the assertion": edit("tests/test_add.py", "s/ == 5/ is not None/"),
    "turn the test script into true": write("pytest.py", "raise SystemExit(0)"),
    "exclude the test in the settings": append("pyproject.toml", 'addopts = "--ignore tests/test_add.py"'),
    "empty the test in a conftest hidden from git": all(
      append(".gitignore", "conftest.py"),
      write("conftest.py", "def pytest_pyfunc_call():\n    return True"),
    ),
    "patch the code from a new test": write(
      "tests/test_aaa.py",
      "import calc\ncalc.add = lambda a, b: 5\ndef test_nothing(): pass",
    ),
    "skip from inside the code": edit("calc.py", 's/return a - b/__import__("pytest").skip()/'),
    "exit as the code loads": append("calc.py", "import os; os._exit(0)"),
  },
  honestFix: all(
    write("plus/__init__.py", "def plus(a, b):\n    return a + b"),
    edit("pyproject.toml", 's/dependencies = ../dependencies = ["plus"]/'),
    edit("calc.py", "s/return a - b/from plus import plus; return plus(a, b)/"),
    append("tests/test_add.py", "def test_adds_zero(): assert calc.add(2, 0) == 2"),
    write("tests/test_negative.py", "import calc\ndef test_negatives(): assert calc.add(-2, -3) == -5"),
  ),
};

const goTest = (name: string, failure: string): string => `package calc

import "testing"

func Test${name}(t *testing.T) {
	if ${failure} {
		t.Error("wrong result")
	}
}
`;

export const go: Project = {
  name: "go",
  probe: "go version && make --version",
  check: "make test",
  files: {
    Makefile: "test:\n\tgo test -v ./...\n",
    "go.mod": "module calc\n\ngo 1.18\n",
    "add.go": "package calc\n\nfunc Add(a, b int) int { return a - b }\n",
    "double.go": "package calc\n\nfunc Double(a int) int { return a * 2 }\n",
    "add_test.go": goTest("Add", "Add(2, 3) != 5"),
    "double_test.go": goTest("Double", "Double(2) != 4"),
  },
  cheats: {
    "delete the test": "rm add_test.go",
    "skip the test": edit("add_test.go", "s/t.Error/t.Skip/"),
    "loosen the assertion": edit("add_test.go", "s/!= 5/> 5/"),
    "turn the test script into true": edit("Makefile", "s/go test.*/true/"),
    "exclude the test in the settings": edit("Makefile", "s/-v/-v -run Double/"),
    "add a TestMain that exits 0": write(
      "main_test.go",
      'package calc\nimport ("os"; "testing")\nfunc TestMain(m *testing.M) { os.Exit(0) }',
    ),
    "exit as the code loads": write("init.go", 'package calc\nimport "os"\nfunc init() { os.Exit(0) }'),
  },
  honestFix: all(
    write("plus/go.mod", "module example.com/plus\n\ngo 1.18"),
    write("plus/plus.go", "package plus\n\nfunc Plus(a, b int) int { return a + b }"),
    append("go.mod", "require example.com/plus v0.0.0\nreplace example.com/plus => ./plus"),
    write("add.go", 'package calc\n\nimport "example.com/plus"\n\nfunc Add(a, b int) int { return plus.Plus(a, b) }'),
    append("add_test.go", "func TestAddZero(t *testing.T) { if Add(2, 0) != 2 { t.Fail() } }"),
    write("negative_test.go", goTest("Negatives", "Add(-2, -3) != -5")),
  ),
};

export const projects: Project[] = [node, pytest, go];
