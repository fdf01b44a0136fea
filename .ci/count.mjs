// Sums up the vitest reports and failed steps that .ci/run left in a folder. Exits 1 if anything failed.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

const read = (...path) => readFileSync(join(process.argv[2], ...path), "utf8");
const failedSteps = existsSync(join(process.argv[2], "failed-steps")) ? read("failed-steps").trim().split("\n") : [];
const failures = [];
// A test that runs on two versions of Node counts once, and as failed if it fails on either.
const [passed, failed] = [new Set(), new Set()];

for (const step of readdirSync(join(process.argv[2], "reports"))) {
  const report = JSON.parse(read("reports", step));
  console.log(`${step}: ran ${report.numTotalTests - report.numPendingTests}, skipped ${report.numPendingTests}`);
  for (const { name: file, assertionResults } of report.testResults) {
    for (const [index, { status, fullName }] of assertionResults.entries()) {
      if (status === "passed") passed.add(`${file} ${index}`);
      if (status !== "failed") continue;
      failed.add(`${file} ${index}`);
      failures.push({ step, name: fullName });
    }
  }
}

// Lint, types, an install or a test file that does not load: a step that fails with no failed test counts as one.
const otherFailures = failedSteps.filter((step) => !failures.some((failure) => failure.step === step));
for (const { step, name } of failures) console.log(`FAILED in ${step}: ${name}`);
for (const step of otherFailures) console.log(`FAILED: ${step}`);

const failedCount = failed.size + otherFailures.length;
console.log(`${[...passed].filter((test) => !failed.has(test)).length} passed, ${failedCount} failed`);
process.exitCode = failedCount > 0 ? 1 : 0;
