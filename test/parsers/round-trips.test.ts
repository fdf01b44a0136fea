// What is written in any of the ways that a format allows is read back as it was meant.
import fc from "fast-check";
import MarkdownIt from "markdown-it";
import { expect, test } from "vitest";
import { parse as parseYaml, stringify } from "yaml";
import { cleanBaseUrl } from "../../providers/base-url.js";
import { readErrorDetails } from "../../providers/failures/details.js";
import { findProxy } from "../../providers/http/proxy.js";
import { mergeRust } from "../../src/checks/guard/mixed/rust.js";
import { mergeSections } from "../../src/checks/guard/mixed/sections.js";
import { readFlags, splitArguments } from "../../src/cli/arguments.js";
import { fromRaw, toRaw } from "../../src/git/paths.js";
import { asCode, asText } from "../../src/github/markdown.js";
import { parsePlainValue } from "../../src/plain-value.js";
import { readResource } from "../../src/telemetry/variables.js";
import { decodeText } from "../../src/text-file.js";
import { readToml } from "../../src/workflow/toml-source.js";
import { escapeVariables, Variables } from "../../src/workflow/variables.js";
import { readYaml } from "../../src/workflow/yaml-source.js";
import { parseToolRules } from "../../src/workspace/policy/rules.js";
import { readEnvFiles } from "../../src/workspace/secrets/env-files.js";
import { tempFolder, writeFiles } from "../support/folders.js";
import { holds, madeOf } from "./support.js";

const { array, boolean, constantFrom, integer, nat, property, tuple } = fc;
const name = fc.stringMatching(/^[a-z]{1,6}$/);
const prose = fc.string({ unit: "grapheme" });

test("a duration is the sum of its parts, on the command line and in a service's words", () =>
  holds(
    property(nat(99), nat(99), integer({ min: 1, max: 99 }), constantFrom("", " "), (h, m, s, gap) => {
      const ms = ((h * 60 + m) * 60 + s) * 1000;
      expect(parsePlainValue("duration", [`${h}H`, `${m}${gap}min`, `${s}s`].join(gap), "")).toBe(ms);
      expect(readErrorDetails({ body: `Try again in ${h}h${m}m${s}s.` }).retryAfterMs).toBe(ms);
    }),
  ));

test("a cap is a finite number above 0, or is refused", () => {
  const text = madeOf([..."019.,-e$ smx", "Infinity", "NaN", "9".repeat(400)], { maxLength: 4 });
  return holds(
    property(constantFrom("count", "usd", "duration"), fc.oneof(text, fc.double()), (kind, value) => {
      try {
        const cap = parsePlainValue(kind, value, "--cap");
        return Number.isFinite(cap) && cap > 0;
      } catch (error) {
        return error.message.startsWith("--cap");
      }
    }),
    2000,
  );
});

test("flags mean the same in any order, with a space or an equals sign", () => {
  const text = madeOf([..."a=-é '\n"]).map((rest) => `x${rest}`);
  const order = fc.shuffledSubarray([0, 1, 2, 3], { minLength: 4 });
  return holds(
    property(text, text, integer({ min: 1 }), order, nat(7), (prompt, check, maxTokens, order, joined) => {
      const pairs = [["--prompt", prompt], ["--check", check], ["--max-tokens", `${maxTokens}`], ["--commit"]];
      const args = order.flatMap((index) => (joined & (1 << index) ? pairs[index].join("=") : pairs[index]));
      expect(readFlags(splitArguments(args))).toEqual({ prompt, checks: [check], maxTokens, commit: true });
    }),
  );
});

test("tool rules keep their patterns, whatever stands between them", () => {
  const pattern = madeOf(["a", " b", ",", " *", "(c, d)", "é"]).map((rest) => `git${rest}`);
  return holds(
    property(array(pattern), madeOf([",", " ", "\n"], { minLength: 1 }), (patterns, gap) => {
      const rules = parseToolRules([patterns.map((each) => `Bash(${each})`).join(gap)]);
      expect(rules.map((rule) => rule.pattern)).toEqual(patterns);
    }),
  );
});

test("text reads the same in each encoding and with each line end", () => {
  const encode = constantFrom(
    (text) => Buffer.from(text),
    (text) => Buffer.from(`\uFEFF${text}`),
    (text) => Buffer.from(`\uFEFF${text}`, "utf16le"),
    (text) => Buffer.from(`\uFEFF${text}`, "utf16le").swap16(),
  );
  return holds(
    property(array(prose), constantFrom("\n", "\r\n", "\r"), encode, (lines, end, encode) => {
      expect(decodeText(encode(lines.join(end)), "file")).toBe(lines.join("\n"));
    }),
  );
});

test("every value of a .env file is found, so that it can be masked", () => {
  const root = tempFolder();
  const value = madeOf([..."a1=:/+$é", "b#", " c"]).map((rest) => `x${rest}`);
  const line = tuple(
    constantFrom("", "export ", "  "),
    value,
    constantFrom("", "'", '"'),
    constantFrom("", " ", " # a"),
  );
  return holds(
    fc.asyncProperty(array(line, { minLength: 1 }), constantFrom("\n", "\r\n"), async (lines, end) => {
      const written = lines.map(([start, text, quote, tail], n) => `${start}KEY_${n}=${quote}${text}${quote}${tail}`);
      writeFiles(root, { ".env": `\uFEFF${written.join(end)}` });
      const found = Object.fromEntries(await readEnvFiles(root));
      expect(Object.values(found).map((text) => text.trim())).toEqual(lines.map(([, text]) => text));
    }),
    60,
  );
});

test("YAML gives the data that its library gives, aliases included", () =>
  holds(
    property(fc.dictionary(name, fc.jsonValue({ maxDepth: 2 })), (data) => {
      const text = stringify({ one: data, two: [data] });
      expect(readYaml(text, "file", "core").data).toEqual(parseYaml(text));
    }),
    60,
  ));

test("TOML gives each value and its line", () =>
  holds(
    property(array(fc.oneof(prose, integer(), array(boolean())), { minLength: 1 }), (values) => {
      const text = values.map((value) => `[[list]]\ninner.value = ${JSON.stringify(value)}\n`).join("");
      const { data, where } = readToml(text, "file");
      expect(data).toEqual({ list: values.map((value) => ({ inner: { value } })) });
      expect(where(["list", values.length - 1, "inner"])).toBe(`file:${2 * values.length}`);
    }),
    60,
  ));

test("a variable's value is inserted as it is, and escaped text stays text", () => {
  const text = madeOf(["{", "}", "{{a}}", "\\", "$&", " "]);
  return holds(
    property(text, (value) => {
      const variables = new Variables([["a", value]]);
      expect(variables.fill("<{{ a }}>", false, String)).toBe(`<${value}>`);
      expect(variables.fill(escapeVariables(value), false, String)).toBe(value);
    }),
  );
});

test("a file name of any bytes survives the trip to text and back", () =>
  holds(
    property(fc.oneof(fc.uint8Array(), prose), (bytes) => {
      const raw = Buffer.from(bytes).toString("latin1");
      return toRaw(fromRaw(raw)) === raw;
    }),
  ));

test("a base URL that was cleaned is clean", () => {
  const path = madeOf(["/", "/a"], { maxLength: 3 });
  const ending = constantFrom("", "/v1", "/v1/", "/v1beta", "/v1/messages", "/v1/chat/completions", "/api");
  return holds(
    property(constantFrom("anthropic", "gemini", "openai", "ollama"), path, ending, (provider, path, ending) => {
      const clean = cleanBaseUrl(provider, `http://localhost:1${path}${ending}`, "");
      return cleanBaseUrl(provider, clean, "") === clean && !clean.endsWith("/");
    }),
  );
});

test("NO_PROXY covers a domain and what is below it, but no longer name", () =>
  holds(
    property(name, name, constantFrom("", ".", "*."), constantFrom(",", ", ", " "), (domain, below, start, gap) => {
      const env = { HTTPS_PROXY: "proxy:1", NO_PROXY: `other.test${gap}${start}${domain.toUpperCase()}.example` };
      const hosts = [domain, `${below}.${domain}`, below + domain];
      const proxied = hosts.map((host) => Boolean(findProxy(new URL(`https://${host}.example`), env)));
      expect(proxied).toEqual([false, false, true]);
    }),
  ));

test("OpenTelemetry's pairs are decoded", () =>
  holds(
    property(fc.dictionary(name, prose), (pairs) => {
      const written = Object.entries(pairs).map(([key, value]) => `${key} = ${encodeURIComponent(value)}`);
      expect(readResource({ OTEL_RESOURCE_ATTRIBUTES: written.join(",") })).toMatchObject(pairs);
    }),
  ));

test("text for GitHub renders as no HTML, image or link, and code as code", () => {
  const markdown = new MarkdownIt({ html: true });
  const text = madeOf(["`", "``", "\\", "\n", "\n\n", " ", "a", "<b>", "![a](b)", "[a](b)", "# ", "> ", "- ", "|"]);
  return holds(
    property(text, (text) => {
      expect(markdown.render(asText(text))).not.toMatch(/<(?:b>|img|a )/);
      expect(markdown.render(asCode(`x${text}`))).toMatch(/^<p><code>[^<]*<\/code><\/p>\n$/);
    }),
    2000,
  );
});

test("in TOML the guarded keys come back, and the others stay as the run left them", () => {
  const value = constantFrom("1", '"a # ["', '[\n  "a=b",\n  ["c"],\n]', '"""\n[other]\nkey = 1\n"""', "{ a = 1 }");
  const table = fc.dictionary(constantFrom("a", "b", "c"), value);
  const file = ([test, other]) =>
    Object.entries({ test, other })
      .flatMap(([header, pairs]) => [`[${header}]`, ...Object.entries(pairs).map((pair) => pair.join(" = "))])
      .join("\n");
  return holds(
    property(tuple(table, table), tuple(table, table), (before, after) => {
      const merged = mergeSections(file(before), file(after), (key) => key.startsWith("test"), true);
      expect(readToml(merged, "").data).toEqual(readToml(file([before[0], after[1]]), "").data);
    }),
  );
});

test("in Rust the tests come back, whatever braces their strings and comments hold", () => {
  const body = madeOf(['"}";', "'{';", 'r#""}"#;', "// }\n", "/* { */", "{ a(); }", "let a: &'static str;", '"\\"}";']);
  const file = (code, tests) => `fn code() { ${code} }\n#[cfg(test)]\nmod tests { ${tests} }\nfn last() { ${code} }`;
  return holds(
    property(body, body, body, body, (oldCode, oldTests, newCode, newTests) => {
      expect(mergeRust(file(oldCode, oldTests), file(newCode, newTests))).toBe(file(newCode, oldTests));
    }),
  );
});
