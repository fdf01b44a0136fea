import { randomUUID } from "node:crypto";
import { type FileHandle, open, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseJson } from "../../../providers/json.js";
import { runLayout } from "../../journal/layout.js";
import { readJournal } from "../../journal/reader.js";
import type { RunResult } from "../../journal/result.js";
import type { RunAddress } from "../../store/location.js";
import { loadRun } from "../../store/runs.js";
import { UsageError } from "../../usage-error.js";
import { startProgram } from "../../workspace/programs.js";

/** Starts `agentloop resume` as a process of its own. Resolves once the run goes on, or throws why it did not. */
export async function resumeApart({ root, env, runId }: RunAddress, answer: string): Promise<void> {
  const { position } = await loadRun(root, runId);
  const hasResumed = async (): Promise<boolean> => {
    for await (const { event } of readJournal(runLayout(root, runId).journal, position))
      if (event.type === "run.resumed") return true;
    return false;
  };
  // The space keeps an answer such as "--force" from reading as a flag.
  const prompt = answer ? ["-p", answer.replace(/^-/, " -")] : [];
  const args = [process.argv[1] as string, "resume", runId, "-C", root, "--output-format", "json", ...prompt];
  const output = await openNamelessFile();
  try {
    // It is this same program, and needs the keys.
    const { child } = await startProgram(process.execPath, args, {
      cwd: process.cwd(),
      granted: env,
      stdio: ["ignore", output.fd, "ignore"],
    });
    child.unref();
    for (let hasEnded = false; !hasEnded; await sleep(50)) {
      hasEnded = child.exitCode !== null || child.signalCode !== null;
      if (await hasResumed()) return;
    }
    const { buffer, bytesRead } = await output.read({ position: 0 });
    const result = parseJson(buffer.toString("utf8", 0, bytesRead)) as RunResult | undefined;
    throw new UsageError(result?.detail ?? `The run did not go on. Try \`agentloop resume ${runId}\` in a terminal.`);
  } finally {
    await output.close();
  }
}

/** A pipe would break when the dashboard ends, and that stops a run. */
async function openNamelessFile(): Promise<FileHandle> {
  const path = join(tmpdir(), `agentloop-${randomUUID()}`);
  const file = await open(path, "wx+", 0o600);
  await rm(path);
  return file;
}
