import type { Json } from "../../../tools/contract.js";
import { isRecord } from "../../plain-value.js";
import type { Policy, PolicyOptions, ToolRule } from "./contract.js";
import { judgeFile } from "./file-rules.js";
import { coversTool, listRules } from "./rules.js";

export type { Policy, PolicyOptions, ToolRule } from "./contract.js";
export { parseToolRules, unknownToolRules } from "./rules.js";

const FILE_TOOLS: readonly string[] = ["read_file", "write_file", "edit_file", "search"];

export function createPolicy(options: PolicyOptions): Policy {
  const ban = (tool: string): ToolRule | undefined =>
    options.disallowed.find((rule) => rule.pattern === undefined && coversTool(rule, tool));
  // write_file is on every list, for the memory file's sake.
  const isListed = (tool: string): boolean =>
    tool === "write_file" || (options.allowed?.some((rule) => coversTool(rule, tool)) ?? true);

  return {
    offers: (tool) => isListed(tool) && ban(tool) === undefined,
    async judge({ name, input }) {
      const rule = ban(name);
      if (rule) return `Refused: the user's rule ${rule.text} forbids ${name}. Do the task with the other tools.`;
      if (FILE_TOOLS.includes(name)) return judgeFile(name, textField(input, "path") ?? ".", options);
      if (!isListed(name)) {
        return `Refused: ${name} is not among the tools that the user allowed (${listRules(options.allowed ?? [])}).`;
      }
      if (name !== "run_command") return undefined;
      const command = textField(input, "command");
      if (command === undefined) return 'Refused: run_command needs "command", a string.';
      const { judgeCommand } = await import("./command.js");
      return judgeCommand(command, options);
    },
  };
}

function textField(input: Json, key: string): string | undefined {
  const value = isRecord(input) ? input[key] : undefined;
  return typeof value === "string" ? value : undefined;
}
