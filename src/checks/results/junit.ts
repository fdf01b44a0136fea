import { SaxesParser } from "saxes";
import { BadReport, MAX_RAW_MESSAGE, type RawTest, withLine } from "./run.js";

export interface JUnitCase extends RawTest {
  className?: string;
}

const MAX_DEPTH = 100;
/** Test output brings these into reports, although XML forbids them. */
const FORBIDDEN =
  // biome-ignore lint/suspicious/noControlCharactersInRegex: they are what is looked for
  /[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|&#(?:x0*(?:[0-8bcef]|1[\da-f])|0*(?:[0-8]|1[124-9]|2\d|3[01]));/gi;

/** The parser expands no entity that a document declares, and fetches nothing. */
export function readJUnit(xml: string, label: string): JUnitCase[] {
  const cases: JUnitCase[] = [];
  const suites: Record<string, string | undefined>[] = [];
  const parser = new SaxesParser();
  let current: JUnitCase | undefined;
  let [isJUnit, inFailure] = [false, false];

  parser.on("opentag", ({ name: tag, attributes }) => {
    const { name, classname, file, message, status } = attributes as Record<string, string | undefined>;
    isJUnit ||= tag.startsWith("testsuite");
    if (tag === "testsuite" && suites.push({ name, file }) > MAX_DEPTH) parser.fail("too deep");
    if (tag === "testcase") {
      // An outer suite's name may hold a time or a host, so it is used only where nothing else places the test.
      const inner = suites.slice(classname ? 1 : 0).map((suite) => suite.name);
      const names = [...inner.filter((suite) => suite !== classname), classname === name ? "" : classname, name];
      const outcome = /^(?:skipped|disabled|notrun)$/.test(status ?? "") ? "skipped" : "passed";
      const path = file ?? suites.findLast((suite) => suite.file)?.file;
      current = { name: names.filter(Boolean).join(" > ") || "(unnamed)", outcome, file: path, className: classname };
      cases.push(current);
    } else if (tag === "failure" || tag === "error") {
      if (!current) cases.push({ name: suites.at(-1)?.name ?? label, outcome: "failed", message });
      else Object.assign(current, { outcome: "failed", message: withLine(current.message, message ?? "") });
      inFailure = true;
    } else if (tag === "skipped" && current?.outcome === "passed") current.outcome = "skipped";
  });
  const readText = (text: string): void => {
    if (!inFailure || !current || text.trim() === "") return;
    const repeats = text.slice(0, MAX_RAW_MESSAGE).includes(current.message ?? "");
    current.message = repeats ? text : withLine(current.message, text);
  };
  parser.on("text", readText);
  parser.on("cdata", readText);
  parser.on("closetag", ({ name: tag }) => {
    if (tag === "testsuite") suites.pop();
    if (tag === "testcase") current = undefined;
    if (tag === "failure" || tag === "error") inFailure = false;
  });
  try {
    parser.write(xml.replace(FORBIDDEN, "").trimStart()).close();
  } catch {
    throw new BadReport(`${label} is cut off, or is not well-formed XML`);
  }
  if (!isJUnit) throw new BadReport(`${label} is not a JUnit report`);
  return cases;
}
