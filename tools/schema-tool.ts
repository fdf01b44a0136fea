import * as z from "zod/mini";
import type { Tool } from "./contract.js";
import { type ToolSpec, validatedTool } from "./validated-tool.js";

/** Builds a built-in tool. Unknown arguments are refused: ignoring a `cwd` or a `query` would do the wrong thing. */
export function schemaTool<Input>(spec: ToolSpec<Input> & { input: z.ZodMiniType<Input> }): Tool {
  return validatedTool(spec, z.toJSONSchema(spec.input, { io: "input" }), "refuse");
}
