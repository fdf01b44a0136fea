import { plural } from "../../units.js";
import { findSecrets } from "../../workspace/secrets.js";
import { rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import { canAsk, Unanswered, withQuestions } from "../questions.js";
import { examineAll } from "../setup/doctor/examination.js";
import type { DoctorFinding } from "../setup/doctor/finding.js";

export default async function doctor(invocation: Invocation): Promise<number> {
  const { env, options, output } = invocation;
  const { compare, live, sendTest, ...flags } = options;
  const root = rootOf(invocation);
  const { mask } = await findSecrets({ root, env, secrets: [], passEnv: [] });
  const findings: DoctorFinding[] = [];
  const mayCompare = async (command: string): Promise<boolean> => {
    if (compare === true || output.format !== "text" || !canAsk()) return compare === true;
    const question = `Run \`${mask(command)}\` again without the sandbox, with all your variables but the model's key?`;
    return withQuestions(({ confirm }) => confirm(question, false)).catch((error) => {
      if (error instanceof Unanswered) return false;
      throw error;
    });
  };
  const wishes = { live: live === true, sendTest: sendTest === true, mayCompare };
  for await (const finding of examineAll(flags, root, env, wishes)) {
    const { name, status } = finding;
    const detail = mask(finding.detail);
    findings.push({ name, status, detail });
    // Checks take time, so each line is shown as it comes.
    if (output.format === "text") output.line(`${status.padEnd(4)}  ${name.padEnd(10)}  ${detail}`);
  }
  const count = (status: DoctorFinding["status"]): number => findings.filter((each) => each.status === status).length;
  const [failures, warnings] = [count("fail"), count("warn")];
  const ready = `Ready${warnings > 0 ? `, with ${plural(warnings, "warning")}` : ""}.`;
  output.print(
    { ok: failures === 0, findings },
    `\n${failures > 0 ? `Not ready: ${plural(failures, "problem")} to fix.` : ready}`,
  );
  return failures > 0 ? 1 : 0;
}
