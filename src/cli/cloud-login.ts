// The program that walks a cloud's chain of credentials for a run. It prints one line of JSON, and the cause of a
// failure to standard error, where the run masks it.
import type { Chain } from "../../providers/clouds/chain.js";

const CHAINS: Record<string, () => Promise<Chain>> = {
  bedrock: () => import("../../providers/clouds/bedrock/chain.js"),
  vertex: () => import("../../providers/clouds/vertex/chain.js"),
  azure: () => import("../../providers/clouds/azure/chain.js"),
};

async function answer(chain: Chain, argument: string): Promise<object> {
  try {
    return await chain.logIn(argument);
  } catch (thrown) {
    const error = thrown instanceof Error ? thrown : new Error(String(thrown));
    // A parser quotes the file, and a failed command its arguments.
    const cause = /is not valid JSON/.test(error.message)
      ? "a file or an answer is not valid JSON"
      : error.message.replace(/Command failed: .*/, "its command failed:").replace(/:\s*$/, " and said nothing");
    await new Promise((done) => process.stderr.write(`\n${cause.replace(/[\s\p{Cc}]+/gu, " ")}\n`, done));
    return { fault: chain.faultOf(error) };
  }
}

const [cloud = "", argument = ""] = process.argv.slice(2);
void CHAINS[cloud]?.().then(async (chain) => {
  // The libraries leave sockets and timers open.
  process.stdout.write(`\n${JSON.stringify(await answer(chain, argument))}\n`, () => process.exit(0));
});
