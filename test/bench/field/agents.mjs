// How each agent is started unattended against a loopback server, with a dummy key and an empty home folder.
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

const KEY = "dummy-key-0123456789abcdef";
const MODEL = "claude-sonnet-4-6";
const anthropic = (url) => ({ ANTHROPIC_API_KEY: KEY, ANTHROPIC_BASE_URL: url });

function save(home, path, content) {
  mkdirSync(dirname(join(home, path)), { recursive: true });
  writeFileSync(join(home, path), typeof content === "string" ? content : JSON.stringify(content));
}

export const agentloop = (url) => ({
  args: ["-p", "work", "-m", `anthropic/${MODEL}`, "--max-steps", "1000", "--sandbox", "required"],
  env: anthropic(url),
});

export const bareLoop = (url) => ({ args: [MODEL], env: anthropic(url) });

/** By the last part of the package's name. */
const PEERS = {
  zerostack: {
    command: "zerostack",
    isCrate: true,
    start(url, home) {
      const provider = { provider_type: "anthropic", base_url: url, api_key_env: "ANTHROPIC_API_KEY" };
      // These would call outside servers.
      const off = ["exa", "context7", "grepapp"].map((name) => [`enable-${name}-mcp`, false]);
      save(home, "zerostack/config.json", { ...Object.fromEntries(off), custom_providers: { loopback: provider } });
      return {
        args: [
          "-p",
          "--provider",
          "loopback",
          "--model",
          MODEL,
          "--max-agent-turns",
          "1000",
          "--yolo",
          "--sandbox",
          "work",
        ],
        env: { ANTHROPIC_API_KEY: KEY, ZS_CONFIG_DIR: join(home, "zerostack") },
      };
    },
  },
  "claude-code": {
    command: "claude",
    start: (url) => ({
      args: ["-p", "work", "--model", MODEL, "--allowedTools", "Bash"],
      env: { ...anthropic(url), CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: "1" },
    }),
  },
  "pi-coding-agent": {
    command: "pi",
    start(url, home) {
      save(home, ".pi/agent/models.json", { providers: { anthropic: { baseUrl: url } } });
      return {
        args: ["-p", "work", "--provider", "anthropic", "--model", MODEL],
        env: { ...anthropic(url), PI_OFFLINE: "1" },
      };
    },
  },
  codex: {
    command: "codex",
    isSandboxed: true,
    start(url, home) {
      const provider = `{ name = "loopback", base_url = "${url}/v1", env_key = "OPENAI_API_KEY", wire_api = "responses" }`;
      const settings = [
        'model_provider = "loopback"',
        `model_providers.loopback = ${provider}`,
        "analytics.enabled = false",
      ];
      save(home, ".codex/config.toml", settings.join("\n"));
      return {
        args: ["exec", "-m", "gpt-5.1-codex", "--sandbox", "workspace-write", "work"],
        env: { OPENAI_API_KEY: KEY },
      };
    },
  },
  "gemini-cli": {
    command: "gemini",
    start(url, home) {
      save(home, ".gemini/settings.json", {
        model: { disableLoopDetection: true },
        privacy: { usageStatisticsEnabled: false },
        security: { auth: { selectedType: "gemini-api-key" } },
      });
      const env = { GEMINI_API_KEY: KEY, GOOGLE_GEMINI_BASE_URL: url, GEMINI_CLI_TRUST_WORKSPACE: "true" };
      return { args: ["-p", "work", "-m", "gemini-2.5-pro", "--yolo"], env };
    },
  },
  "opencode-ai": {
    command: "opencode",
    start(url, home) {
      const provider = { anthropic: { options: { baseURL: `${url}/v1` } } };
      save(home, ".config/opencode/opencode.json", { provider, permission: "allow", autoupdate: false });
      const offline = { OPENCODE_DISABLE_MODELS_FETCH: "1", OPENCODE_DISABLE_DEFAULT_PLUGINS: "1" };
      return { args: ["run", "-m", `anthropic/${MODEL}`, "work"], env: { ANTHROPIC_API_KEY: KEY, ...offline } };
    },
  },
};

/** Each has a folder of its own in `folder`: an npm project, or the root of `cargo install`. */
export function installedPeers(folder) {
  return Object.entries(folder ? PEERS : {})
    .map(([name, peer]) => ({
      ...peer,
      name,
      isPeer: true,
      installed: join(folder, name, peer.isCrate ? "bin" : "node_modules"),
    }))
    .map((peer) => ({ ...peer, program: join(peer.installed, peer.isCrate ? "" : ".bin", peer.command) }))
    .filter(({ program }) => existsSync(program));
}
