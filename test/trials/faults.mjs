// Reads the tables of faults in mutations/*.txt.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const tables = fileURLToPath(new URL("mutations", import.meta.url));
const FAULT =
  /^(?<name>.+)\n {2}(?<path>\S+)\n {2}- (?<from>.+)\n {2}\+ ?(?<to>.*)\n {2}(?<tests>test\/[^:\n]+)(?:: (?<title>.+))?$/;

export function readFaults() {
  return readdirSync(tables).flatMap((table) =>
    readFileSync(join(tables, table), "utf8")
      .replace(/^#.*\n/gm, "")
      .trim()
      .split(/\n\n+/)
      .map((block) => {
        const fault = FAULT.exec(block)?.groups;
        if (!fault) throw new Error(`${table}: this needs a name, a file, "- old", "+ new" and tests:\n${block}`);
        return { ...fault, table: table.replace(".txt", "") };
      }),
  );
}
