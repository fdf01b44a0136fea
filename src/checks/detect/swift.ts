import type { Detector, TestSuite } from "./contract.js";
import { holding } from "./folders.js";
import { lacking } from "./shell.js";

export const swift: Detector = async (tree, env) => {
  const suites: TestSuite[] = [];
  for (const folder of holding(tree, "Package.swift")) {
    const isEmpty = !(await tree.read(folder, "Package.swift")).includes(".testTarget");
    suites.push({ ecosystem: "swift", folder, command: "swift test", isEmpty, lacks: await lacking("swift", env) });
  }
  return suites;
};
