// How tools are told of the proxy.
import { gitVariables } from "../git-variables.js";

/** The user's own proxy, which commands cannot reach, and whose login is not theirs to see. */
const OWN_PROXY = /^(?:.*_)?(?:HTTPS?|ALL|FTP|NO)_PROXY$|^(?:P?NPM_CONFIG|YARN|PIP)_(?:NO)?PROXY$/i;
const JVM_OPTIONS = /^_?(?:JAVA|JDK|MAVEN|GRADLE|SBT|ANT)_\w*(?:OPTS|OPTIONS|ARGS)$/;
const JVM_PROXY = /(?:^|\s)["']?-D(?:https?\.|ftp\.|socks)(?:non)?proxy\w+=(?:"[^"]*"|'[^']*'|\S)*/gi;

const PROXY_VARIABLES = [
  ...["http_proxy", "https_proxy", "HTTP_PROXY", "HTTPS_PROXY"],
  // These outrank a proxy in the tool's own settings. Yarn 2 and later reads no others.
  ...["npm_config_proxy", "npm_config_https_proxy", "YARN_HTTP_PROXY", "YARN_HTTPS_PROXY", "CARGO_HTTP_PROXY"],
];
const NO_PROXY_VARIABLES = ["no_proxy", "NO_PROXY", "npm_config_noproxy"];
const LOOPBACK = "localhost,127.0.0.1,::1,0.0.0.0,127.0.0.0/8";

export function withProxy(env: Readonly<Record<string, string>>, port: number): Record<string, string> {
  const url = `http://127.0.0.1:${port}`;
  const kept = Object.fromEntries(
    Object.entries(env)
      .filter(([name]) => !OWN_PROXY.test(name))
      .map(([name, value]) => [name, JVM_OPTIONS.test(name) ? value.replace(JVM_PROXY, "") : value]),
  );
  const properties = [
    ...["http", "https"].flatMap((scheme) => [`${scheme}.proxyHost=127.0.0.1`, `${scheme}.proxyPort=${port}`]),
    "http.nonProxyHosts=localhost|*.localhost|127.*|[::1]|0.0.0.0",
    // Maven 3.9 and 4 otherwise ignore the rest.
    "aether.connector.http.useSystemProperties=true",
    "aether.transport.apache.useSystemProperties=true",
  ];
  return {
    ...kept,
    ...Object.fromEntries(PROXY_VARIABLES.map((name) => [name, url])),
    ...Object.fromEntries(NO_PROXY_VARIABLES.map((name) => [name, LOOPBACK])),
    NODE_USE_ENV_PROXY: "1",
    // The one variable that every JVM reads: a wrapper, a daemon and a forked test too.
    JAVA_TOOL_OPTIONS: [kept.JAVA_TOOL_OPTIONS, ...properties.map((each) => `-D${each}`)].join(" ").trim(),
    ...gitVariables(env, { "http.proxy": url }),
  };
}
