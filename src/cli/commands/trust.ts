import { withoutLogin } from "../../git/command.js";
import { maskStrings } from "../../journal/masking.js";
import { secretsOfEntries } from "../../mcp/plan.js";
import { readMcpFile, serversIn } from "../../mcp/project-file.js";
import { writtenSecrets } from "../../options/headers.js";
import { trust as recordTrust } from "../../store/trust.js";
import { UsageError } from "../../usage-error.js";
import { findSecrets } from "../../workspace/secrets.js";
import { rootOf } from "../choose-run.js";
import type { Invocation } from "../command-table.js";
import { readProjectSettings } from "../settings/file.js";

export default async function trust(invocation: Invocation): Promise<number> {
  const { env, output } = invocation;
  const root = rootOf(invocation);
  const [file, mcpFile] = await Promise.all([readProjectSettings(root), readMcpFile(root)]);
  if (!file && !mcpFile)
    throw new UsageError(`There is no agentloop.yaml or .mcp.json in ${root}, so there is nothing to trust.`);
  const mcpServers = mcpFile && serversIn(mcpFile);
  const secrets = [
    ...secretsOfEntries(mcpServers, ".mcp.json", env),
    ...[file?.settings, ...(file?.profiles.values() ?? [])].flatMap((each) => [
      ...secretsOfEntries(each?.mcpServers, "mcpServers", env),
      ...writtenSecrets(each?.headers),
    ]),
  ];
  const forQueue = maskStrings(file?.forQueue, withoutLogin);
  const text: string[] = [];
  if (file) {
    await recordTrust(file, env);
    text.push(`Trusted ${file.path} until it changes. It sets:`, ...describe({ ...file.settings, ...forQueue }));
    for (const [name, values] of file.profiles) text.push(`With --profile ${name}:`, ...describe(values));
  }
  if (mcpFile) {
    await recordTrust(mcpFile, env);
    text.push(
      `Trusted ${mcpFile.path} until it changes. Its servers run outside the sandbox:`,
      ...describe(mcpServers),
    );
  }
  const { mask } = await findSecrets({ root, env: {}, secrets, passEnv: [] });
  const data = {
    path: (file ?? mcpFile)?.path,
    settings: file?.settings,
    profiles: Object.fromEntries(file?.profiles ?? []),
    mcpServers,
  };
  output.print(maskStrings(data, mask), mask(text.join("\n")));
  return 0;
}

function describe(settings: object = {}): string[] {
  return Object.entries(settings).map(([name, value]) => `  ${name}: ${JSON.stringify(value)}`);
}
