export type {
  AssistantMessage,
  GenerateIo,
  Image,
  Json,
  Message,
  ModelRequest,
  Part,
  Provider,
  ProviderErrorKind,
  Reply,
  Usage,
} from "../providers/contract.js";
export { ProviderError } from "../providers/contract.js";
export type { Tool, ToolContext, ToolResult, Workspace } from "../tools/contract.js";
export { defineTool } from "../tools/define-tool.js";
export type { RunEvent } from "./journal/events.js";
export type { RunResult, RunStatus, StepReport, TaskReport } from "./journal/result.js";
export type { McpServer } from "./mcp/contract.js";
export type { ResumeOptions, RunHandle, RunOptions } from "./options/public.js";
export { accept, resume, run, verify } from "./run/api.js";
export type { WorkflowDefinition } from "./workflow/definition.js";
