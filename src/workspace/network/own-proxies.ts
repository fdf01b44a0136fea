const MAVEN_PROXIES = /<!--[\s\S]*?-->|<proxies>[\s\S]*?<\/proxies>/g;
/** Only with a plain value: a table or a list may go on in the next lines, or be a registry that is named "proxy". */
const PROXY_LINE = /^[ \t]*(?:(?:https?|no)[-_]?)?proxy(?:[ \t]*[=:][ \t]*[^\s{[]|[ \t]+").*\r?\n?/gim;
const GRADLE_PROXY_LINE = /^[ \t]*systemProp\.(?:https?\.|socks)(?:non)?proxy.*\r?\n?/gim;

/** A package manager's settings without the user's own proxy, which would outrank the sandbox's and lead nowhere. */
export function withoutProxies(text: string): string {
  if (!text.trimStart().startsWith("<")) return text.replace(PROXY_LINE, "").replace(GRADLE_PROXY_LINE, "");
  return text.replace(MAVEN_PROXIES, (found) => (found.startsWith("<!--") ? found : ""));
}
