// Loaded with --import. As the process ends, it writes what it used to GAUGE_FILE.
// With --expose-gc it also samples the memory that a collection cannot free.
import { writeFileSync } from "node:fs";

const samples = [];
if (globalThis.gc) {
  setInterval(() => {
    globalThis.gc();
    const { heapUsed, external } = process.memoryUsage();
    samples.push({ at: Date.now(), heldMb: (heapUsed + external) / 2 ** 20 });
  }, 1000).unref();
}

process.on("exit", () => {
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  const cpuMs = (userCPUTime + systemCPUTime) / 1000;
  const used = { wallMs: performance.now(), cpuMs, peakMb: Math.round(maxRSS / 1024), samples };
  writeFileSync(process.env.GAUGE_FILE, JSON.stringify(used));
});
