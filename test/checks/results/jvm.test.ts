import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { writeFiles } from "../../support/folders.js";
import { CACHE, installed, onPath, outcomes, project } from "./support.js";

const [SUM, TEXT] = ["Sum", "Text"].map((name) => `app/src/test/java/sample/${name}Test.java`);
const SOURCES = {
  [SUM]: `package sample; import org.junit.*;
    public class SumTest {
      @Test public void adds() { System.out.println("chatter"); }
      @Test public void carries() { Assert.fail("the carry was lost"); }
      @Test @Ignore public void overflows() {}
    }`,
  [TEXT]: "package sample; public class TextTest { @org.junit.Test public void trims() {} }",
};
const TRIMS = { [`${TEXT} > TextTest > trims`]: "passed" };
const EXPECTED = {
  [`${SUM} > SumTest > adds`]: "passed",
  [`${SUM} > SumTest > carries`]: "failed",
  [`${SUM} > SumTest > overflows`]: "skipped",
  ...TRIMS,
};
const POM = `<project><modelVersion>4.0.0</modelVersion><groupId>sample</groupId><artifactId>app</artifactId><version>1</version>
  <properties><maven.compiler.source>8</maven.compiler.source><maven.compiler.target>8</maven.compiler.target></properties>
  <dependencies><dependency><groupId>junit</groupId><artifactId>junit</artifactId><version>4.13.2</version></dependency></dependencies></project>`;
const GRADLE = {
  "settings.gradle": 'include "app"',
  "app/build.gradle":
    'plugins { id "java" }\nrepositories { mavenCentral() }\ndependencies { testImplementation "junit:junit:4.13.2" }',
};

async function expectResults(check, command, again) {
  const run = await check(command);
  expect(outcomes(run)).toEqual(EXPECTED);
  expect(run.output).toContain("the carry was lost");
  expect(run.output).not.toContain("chatter");

  writeFiles(check.root, { [SUM]: "package sample; public class SumTest { Missing field; }" });
  const broken = await check(command);
  expect(broken.tests).toEqual(
    [SUM, TEXT].map((file) => ({
      id: file,
      file,
      outcome: "unloaded",
      message: expect.stringContaining("cannot find symbol"),
    })),
  );

  rmSync(join(check.root, SUM));
  expect(outcomes(await check(again))).toEqual(TRIMS);
}

test("Maven's reports are found, and stale ones left out", { timeout: 240_000 }, async ({ skip }) => {
  skip(!onPath("mvn"), "needs Maven");
  const command = `cd app && mvn -B -Dmaven.repo.local=${CACHE}/maven test`;
  await expectResults(await project({ ...SOURCES, "app/pom.xml": POM }), command, `${command} -q -Dtest=TextTest`);
});

test("Gradle's reports are found, also for a task that is up to date", { timeout: 240_000 }, async ({ skip }) => {
  skip(!installed("gradle/bin/gradle"), "needs Gradle in TEST_RUNNERS");
  const check = await project(
    { ...SOURCES, ...GRADLE },
    { bin: "gradle/bin", env: { GRADLE_USER_HOME: `${CACHE}/gradle` } },
  );
  await expectResults(check, "gradle test", "gradle test");
  expect(outcomes(await check("gradle test"))).toEqual(TRIMS);
  const quiet = await check("gradle -q test");
  expect([quiet.tests, quiet.notice]).toEqual([undefined, expect.stringContaining("stale")]);
});
