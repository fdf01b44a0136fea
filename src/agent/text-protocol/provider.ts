import type { Provider } from "../../../providers/contract.js";
import { visibleText } from "../../../providers/messages.js";
import { renderPrompt } from "../../prompts.js";
import { describeProtocol } from "./describe.js";
import { historyAsText } from "./history.js";
import { extractCalls } from "./recover.js";
import { textGate } from "./text-gate.js";
import { separateThinking } from "./thinking.js";

/** Gives tools to a model that has no native calls. To the caller it looks like any other provider. */
export function withTextProtocol(provider: Provider): Provider {
  return {
    id: provider.id,
    async generate({ system, messages, tools }, io) {
      const request = { system, messages: historyAsText(messages), tools: [] };
      if (tools.length === 0) return provider.generate(request, io);
      request.system = [system, describeProtocol(tools)].filter(Boolean).join("\n\n");
      const [opening] = request.messages;
      const cue = renderPrompt("first-call");
      // Unasked, a small model copies the task or writes notes on it, and calls nothing.
      if (opening?.role === "user" && !opening.text.endsWith(cue)) opening.text += `\n\n${cue}`;
      const gate = textGate(io, tools);
      const raw = await provider.generate(request, { ...io, onText: gate.write });
      const reply = extractCalls(separateThinking(raw), tools, "text");
      gate.end(visibleText(reply.message));
      return reply;
    },
  };
}
