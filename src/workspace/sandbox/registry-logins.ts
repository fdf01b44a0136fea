import { isSecretName, withoutUrlLogins } from "../secrets/variables.js";

const XML_LOGIN = /<(password|passphrase|privateKey|httpHeaders)>[\s\S]{0,16384}?<\/\1>/g;
const SETTING = /^[\s#;]*(\S+?)\s*(?:=|:\s|\s")\s*(.*)/;
/** Bundler names a login after its host. */
const BUNDLER_LOGIN = /^BUNDLE_\w+__\w+: "[^/"]+"/;
const INLINE_LOGIN = /\b(token|password)\s*=\s*"[^"$]+"/g;

function holdsLogin(line: string): boolean {
  const [, name = "", value = ""] = SETTING.exec(line.slice(0, 512).replace(/\s+/g, " ")) ?? [];
  // A reference to a variable is kept, so that a token which the user passes by name still works.
  const isHarmless = /^["']?(?:\$\{?\w+|true$|false$|$)/.test(value.trim());
  return (isSecretName(name.split(":").at(-1) ?? "") && !isHarmless) || BUNDLER_LOGIN.test(line);
}

/** A package manager's settings file with its mirrors and without its logins. */
export function withoutLogins(text: string): string {
  const plain = withoutUrlLogins(text);
  if (plain.trimStart().startsWith("<"))
    return plain.replace(XML_LOGIN, (login) => (/\$\{env\./.test(login) ? login : ""));
  return plain
    .split("\n")
    .filter((line) => !holdsLogin(line))
    .join("\n")
    .replace(INLINE_LOGIN, '$1 = ""');
}
