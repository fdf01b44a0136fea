import * as z from "zod/mini";
import type { Tool } from "./contract.js";
import { type ToolSpec, validatedTool } from "./validated-tool.js";

interface BuiltinSpec<Input> extends ToolSpec<Input> {
  input: z.ZodMiniType<Input>;
  /** Arguments that other agents' tools have. They are taken, but cost no room in a request. */
  unlisted?: string[];
}

/** Builds a built-in tool. Unknown arguments are refused: ignoring an `append` or an `env` would do the wrong thing. */
export function schemaTool<Input>(spec: BuiltinSpec<Input>): Tool {
  return validatedTool(spec, z.toJSONSchema(spec.input, { io: "input" }), "refuse", spec.unlisted);
}
