import type { Detector, TestSuite } from "./contract.js";
import { downFrom, has, hasText, holding } from "./folders.js";
import { lacking } from "./shell.js";

const TESTING = /^[ \t]*(?:enable_testing\s*\(|include\s*\(\s*CTest\b)/im;
/** A build folder remembers its source's path, so one kept in the project would be wrong in every copy of it. */
const COMMAND = [
  "build=$(mktemp -d)",
  `trap 'rm -rf "$build"' EXIT`,
  'cmake -S . -B "$build"',
  'cmake --build "$build" --parallel 4',
  'ctest --test-dir "$build" --output-on-failure --no-tests=error',
].join(" && ");

export const cmake: Detector = async (tree, env) => {
  const suites: TestSuite[] = [];
  for (const folder of holding(tree, "CMakeLists.txt")) {
    // A Swift package's CMake build is a second way to the same tests.
    if (has(folder, "Package.swift") && folder.children.some(({ name }) => name === "Sources")) continue;
    if (folder.above.some((each) => has(each, "CMakeLists.txt"))) continue;
    const suite = { ecosystem: "cmake", folder, command: COMMAND, lacks: await lacking("cmake", env) };
    const near = [folder, ...folder.children.filter(({ name }) => /^cmake$/i.test(name))];
    if (await hasText(tree, near, /^CMakeLists\.txt$|\.cmake$/, TESTING)) suites.push(suite);
    else if (await hasText(tree, downFrom(folder), /^CMakeLists\.txt$/, /^[ \t]*add_test\s*\(/im))
      suites.push({ ...suite, refusal: "its top CMakeLists.txt does not call enable_testing(). Add that" });
  }
  return suites;
};
