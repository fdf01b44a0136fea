// The floor to compare with: the vendor's SDK and a shell, with no sandbox, policy, journal or checkpoint.
import { spawnSync } from "node:child_process";
import Anthropic from "@anthropic-ai/sdk";

const client = new Anthropic({ logLevel: "off" });
const input_schema = { type: "object", properties: { command: { type: "string" } }, required: ["command"] };
const request = { model: process.argv[2], max_tokens: 1024, tools: [{ name: "run_command", input_schema }] };
const messages = [{ role: "user", content: "work" }];
for (;;) {
  const { content } = await client.messages.stream({ ...request, messages }).finalMessage();
  const results = content
    .filter(({ type }) => type === "tool_use")
    .map(({ id, input }) => ({
      type: "tool_result",
      tool_use_id: id,
      content: String(spawnSync("bash", ["-c", input.command]).stdout),
    }));
  if (results.length === 0) break;
  messages.push({ role: "assistant", content }, { role: "user", content: results });
}
