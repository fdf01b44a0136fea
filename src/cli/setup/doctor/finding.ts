export interface DoctorFinding {
  name: string;
  /** "skip" was not tried, and says why. */
  status: "ok" | "warn" | "fail" | "skip";
  /** With a warning or a failure, it ends with the fix. */
  detail: string;
}

export type Diagnosis = Omit<DoctorFinding, "name">;

export const ok = (detail: string): Diagnosis => ({ status: "ok", detail });
export const warn = (detail: string): Diagnosis => ({ status: "warn", detail });
export const fail = (detail: string): Diagnosis => ({ status: "fail", detail });
export const skip = (detail: string): Diagnosis => ({ status: "skip", detail });

/** The runtime's own errors name their fix, so one that is thrown is the finding. */
export async function examine(name: string, probe: () => Diagnosis | Promise<Diagnosis>): Promise<DoctorFinding> {
  try {
    return { name, ...(await probe()) };
  } catch (error) {
    return { name, ...fail((error as Error).message) };
  }
}
