import { describe, expect, test } from "vitest";
import { readTable, setUp } from "./support.js";

describe.each(["everyday", "destructive"])("%s commands", (name) => {
  test.for(readTable(name))("$heading", async ({ heading, expected, commands }, { skip }) => {
    skip(heading.includes("Linux") && process.platform !== "linux", "only the Linux sandbox has a private /tmp");
    const { verdict } = setUp({ sandboxed: expected !== "kill" });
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

test.skipIf(process.platform !== "linux")(
  "the Linux sandbox allows every kill but those aimed at the run",
  async () => {
    const { verdict } = setUp();
    const kills = readTable("destructive").flatMap(({ expected, commands }) => (expected === "kill" ? commands : []));
    const refused = [];
    for (const command of kills) if ((await verdict(command)) !== "allowed") refused.push(command);
    expect(refused).toEqual(kills.filter((command) => /^kill.* -?1$|PPID|killall5|\/proc\/|\{1\.\./.test(command)));
  },
);
