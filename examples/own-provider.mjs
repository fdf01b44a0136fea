// A Provider of your own, and a run that stops for an answer and is resumed with it.
import { mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { resume, run } from "agentloop";

const provider = {
  id: "example/clerk",
  // A real one would call its service here, and throw ProviderError when that fails.
  async generate({ messages }, { onText }) {
    const answer = /answered: (.*)/.exec(messages[0].text)?.[1];
    const text = answer ? `${answer} it is. DONE` : "Tabs or spaces?\n<promise>BLOCKED</promise>";
    onText(text);
    return {
      message: { role: "assistant", origin: this.id, parts: [{ type: "text", text }] },
      stop: "end",
      usage: { input: 0, cacheRead: 0, cacheWrite: 0, output: 0 },
    };
  },
};

const cwd = mkdtempSync(join(tmpdir(), "agentloop-example-"));
const asked = await run({ prompt: "Choose the indentation", provider, cwd }).result;
console.log(asked.status, asked.text);

const answered = await resume(asked.runId, { prompt: "Tabs", provider, cwd }).result;
console.log(answered.status, answered.text);
