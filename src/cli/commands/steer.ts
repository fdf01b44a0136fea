import { steerRun } from "../../store/inbox.js";
import { UsageError } from "../../usage-error.js";
import { chooseRun, rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import { runCommand } from "../terminal/ending.js";

export default async function steer(invocation: Invocation): Promise<number> {
  const { output, words } = invocation;
  const root = rootOf(invocation);
  const id = words.find(
    (word, index) => (index === 0 || words.length === 2) && /^(?:\d{8}-[\da-f-]+|(?=.*\d)[\da-f]{4,8})$/.test(word),
  );
  const text = words
    .filter((word) => word !== id)
    .join(" ")
    .trim();
  if (!text) throw new UsageError('There is no instruction. Usage: agentloop steer [ID] "TEXT"');
  const runId = await chooseRun(root, id);
  const { live, awaitsApproval } = await steerRun(root, runId, text);
  const goOn = awaitsApproval ? "approve. The run still waits. To approve, whatever you wrote here" : "go on";
  const when = live ? "at its next turn." : `once you ${goOn}: ${runCommand("resume", runId, root)}`;
  output.print({ runId, running: live }, `The model of run ${runId} will see this ${when}`);
  return 0;
}
