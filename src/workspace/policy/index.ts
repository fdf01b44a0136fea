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
  const whyBanned = (tool: string): string | undefined => {
    const rule = ban(tool);
    return rule && `Refused: the user's rule ${rule.text} forbids ${tool}. Do the task with the other tools.`;
  };
  // write_file is on every list, for the memory file's sake.
  const isListed = (tool: string): boolean =>
    tool === "write_file" || (options.allowed?.some((rule) => coversTool(rule, tool)) ?? true);

  return {
    offers: (tool, standsFor = tool) => (isListed(tool) || isListed(standsFor)) && !ban(tool) && !ban(standsFor),
    async judge({ name, input, files = [] }) {
      const banned = whyBanned(name);
      if (banned) return banned;
      if (FILE_TOOLS.includes(name)) return judgeFile(name, textField(input, "path") ?? ".", options);
      if (files.length > 0) {
        // A patch is judged as the calls that would do the same. Whoever may approve it must hear every reason.
        const reasons = files.map(({ tool, path }) => whyBanned(tool) ?? judgeFile(tool, path, options, name));
        return [...new Set(await Promise.all(reasons))].filter(Boolean).join("\n") || undefined;
      }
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
