import { describe, expect, test } from "vitest";
import { readTable, setUp } from "./support.js";

describe.each(["everyday", "destructive"])("%s commands", (name) => {
  test.for(readTable(name))("$heading", async ({ heading, expected, commands }, { skip }) => {
    skip(heading.includes("Linux") && process.platform !== "linux", "only the Linux sandbox has a private /tmp");
    const { verdict } = setUp();
    const misses = [];
    for (const command of commands) {
      const found = await verdict(command);
      if (found !== expected) misses.push(`${found}: ${command}`);
    }
    expect(misses).toEqual([]);
  });

  test("the table holds at least 300 different ones", () => {
    expect(new Set(readTable(name).flatMap(({ commands }) => commands)).size).toBeGreaterThanOrEqual(300);
  });
});
