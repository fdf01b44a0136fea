import { UsageError } from "../../usage-error.js";

const FORBIDDEN: Record<string, string> = {
  claude:
    "Anthropic does not allow other programs to use a Claude subscription. Set ANTHROPIC_API_KEY, or use --provider bedrock or vertex.",
  gemini:
    "Google does not allow other programs to use a Gemini subscription's login. Set GEMINI_API_KEY, or use --provider vertex.",
};

/** ChatGPT is the only login. */
export function requireChatGpt(command: "login" | "logout", word = ""): void {
  const name = word.toLowerCase();
  if (name === "chatgpt") return;
  const other = `${name} has no login here: \`agentloop providers\` says what it needs.`;
  const why = name && `${FORBIDDEN[name === "anthropic" ? "claude" : name] ?? other} `;
  throw new UsageError(`${why}For a ChatGPT plan, run \`agentloop ${command} chatgpt\`.`);
}
