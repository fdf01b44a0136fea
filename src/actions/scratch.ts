import { mkdtemp, rm } from "node:fs/promises";
import { join } from "node:path";

/** Gives `work` an empty folder that the sandbox can write, and removes it afterwards. */
export async function inScratch<Result>(
  { tempDir }: { tempDir: string },
  name: string,
  work: (scratch: string) => Promise<Result>,
): Promise<Result> {
  const scratch = await mkdtemp(join(tempDir, `${name}-`));
  try {
    return await work(scratch);
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
