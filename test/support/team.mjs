// A scripted model that plays every role of the plan, feature and review workflows.
import { calling, write } from "./process.mjs";

export const handOver = (event, more) => calling({ name: "hand_over", input: { event, ...more } });
export const taskItem = (id, name) =>
  `- [ ] ${id} Make ${name}\n  - **Done when**: ${name}.txt exists\n  - **Verify**: \`test -f ${name}.txt\`\n`;

const writing = (pattern, content) => (briefing) => calling(write(pattern.exec(briefing)[1], content));

/** By words of a step's prompt: the first reply of an iteration. After a call, the model gives its promise. */
const USUAL = {
  "An idea is about to be planned": handOver("idea.clear"),
  "You write the brief": writing(/write (\S+brief\.md)/, "Make two files.\n\n**Size:** small\n"),
  "Research the work": writing(/In (\S+research\.md)/, "Nothing to reuse.\n"),
  "into numbered requirements": writing(/requirements in (\S+\.md)/, "1. Two files.\n"),
  "the parts, their interfaces": writing(/write (\S+design\.md)/, "Two plain files.\n"),
  "into the task list": writing(/task list (\S+),/, `# Two files\n\n${taskItem("1.1", "a")}${taskItem("1.2", "b")}`),
  "You are the builder": (briefing) => calling(write(/(\S+) exists/.exec(briefing)[1], "made\n")),
  "Check that the task in hand is complete": handOver("work.complete"),
  "You are the reviewer": handOver("review.approved"),
  "You review this branch": handOver("review.clean"),
};

/** `own` comes before the usual roles. A list gives one reply for each iteration, and then the usual one. */
export function team(own = {}) {
  const queues = Object.entries(own).map(([words, replies]) => [
    words,
    Array.isArray(replies) ? [...replies] : replies,
  ]);
  return ({ messages }) => {
    const [first, ...later] = messages.filter(({ role }) => role !== "system");
    const briefing = first.text ?? first.content;
    if (later.length > 0) return "DONE";
    const fits = ([words, replies]) => briefing.includes(words) && (!Array.isArray(replies) || replies.length > 0);
    const [, found = "DONE"] = [...queues, ...Object.entries(USUAL)].find(fits) ?? [];
    const reply = Array.isArray(found) ? found.shift() : found;
    return typeof reply === "function" ? reply(briefing) : reply;
  };
}
