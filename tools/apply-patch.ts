import * as z from "zod/mini";
import { PATCH_TOOL } from "./calls/patch.js";
import type { Tool } from "./contract.js";
import { schemaTool } from "./schema-tool.js";
import type { SeenFiles } from "./text/seen-files.js";
import type { ToolWorkspace } from "./workspace.js";

export function applyPatchTool(workspace: ToolWorkspace, seen: SeenFiles): Tool {
  return schemaTool({
    name: PATCH_TOOL,
    // providers/responses knows the tool by how this begins.
    description:
      "Apply a V4A patch, whole or not at all:\n*** Begin Patch\n*** Update File: a.py\n*** Move to: b.py (optional)\n" +
      "@@ def enclosing():\n context\n-old\n+new\n*** Add File: c.py\n+line\n*** Delete File: d.py\n*** End Patch",
    input: z.object({ patch: z.string() }),
    async execute({ patch }) {
      const { applyPatch } = await import("./patch/apply.js");
      return { text: await applyPatch(patch, workspace, seen) };
    },
  });
}
