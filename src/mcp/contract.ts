/** One entry of `mcpServers`, as in `.mcp.json`. Texts may hold `${NAME}` and `${NAME:-default}`. */
export interface McpServer {
  /** Default: "stdio" with a command, and "http" with a URL. */
  type?: "stdio" | "http" | "sse";
  command?: string;
  args?: readonly string[];
  env?: Readonly<Record<string, string>>;
  /** Relative to the workspace. */
  cwd?: string;
  url?: string;
  headers?: Readonly<Record<string, string>>;
  /** How long the server may stay silent: milliseconds, or text such as "30s". Default: 2m. */
  timeout?: number | string;
  disabled?: boolean;
}

export interface StdioServer {
  type: "stdio";
  command: string;
  args: string[];
  env: Record<string, string>;
  cwd: string;
}

export interface Endpoint {
  type: "http" | "sse";
  url: string;
  headers: Record<string, string>;
}

/** An entry that has been checked and filled in. */
export type ServerPlan = { name: string; timeoutMs: number } & (StdioServer | Endpoint);
