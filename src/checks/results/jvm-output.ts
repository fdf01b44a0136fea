import { withLine } from "./run.js";

/** What Maven and Gradle print that their reports do not tell. */
export interface JvmOutput {
  isBuild: boolean;
  /** Gradle's tasks, such as `:app:test`, each with its mark, such as `UP-TO-DATE`. */
  tasks: Map<string, string>;
  /** The compiler's complaints, by the folder of the module. */
  compileErrors: Map<string, string>;
  read(line: string): void;
}

const COMPILE_ERROR =
  /^(?:\[ERROR\] |e: (?:file:\/\/)?)(\/.*)\/src\/\w+\/\S+\.(?:java|kt|scala|groovy):|^(\/.*)\/src\/\w+\/\S+\.java:\d+: error: /;

export function createJvmOutput(command: string): JvmOutput {
  let module: string | undefined;
  const output: JvmOutput = {
    isBuild: /\b(?:mvn|gradle)w?\b/.test(command),
    tasks: new Map(),
    compileErrors: new Map(),
    read(line) {
      output.isBuild ||= /^(?:\[[A-Z]+\] )?(?:BUILD (?:SUCCESS|FAIL)|Tests run: \d|COMPILATION ERROR)/.test(line);
      const [, task, mark = ""] = /^(?:> Task )?(:[\w:.-]+)(?: ([A-Z-]+))?$/.exec(line) ?? [];
      if (task) output.tasks.set(task, mark);
      const error = line.length < 2000 ? COMPILE_ERROR.exec(line) : null;
      module = error ? (error[1] ?? error[2]) : line.startsWith(" ") ? module : undefined;
      if (!module) return;
      const known = output.compileErrors.get(module);
      // Maven says it all twice.
      if (!known?.includes(line)) output.compileErrors.set(module, withLine(known, line));
    },
  };
  return output;
}
