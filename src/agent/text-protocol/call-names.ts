import type { Reply, ToolDescription } from "../../../providers/contract.js";

/** The offered tool that a name stands for once the markup that stuck to it is off, or else the name as it is. */
export function toolNamed(name: string, tools: readonly ToolDescription[]): string {
  const addressed = /(?:^|to=)functions[./]([\w.-]+)/.exec(name)?.[1];
  const bare = addressed ?? name.replace(/<\|.*/s, "").trim();
  const stripped = bare.replace(/(?:commentary|analysis)? ?(?:json)?$/, "");
  return [name, bare, stripped].find((each) => tools.some((tool) => tool.name === each)) ?? name;
}

/** A server's parser may leave part of the header in a native call's name, as in `search<|channel|>commentary`. */
export function mendCallNames(reply: Reply, tools: readonly ToolDescription[]): Reply {
  const parts = reply.message.parts.map((part) =>
    part.type === "tool_call" && typeof part.name === "string" ? { ...part, name: toolNamed(part.name, tools) } : part,
  );
  return { ...reply, message: { ...reply.message, parts } };
}
