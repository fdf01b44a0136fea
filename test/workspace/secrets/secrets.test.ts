import { generateKeyPairSync } from "node:crypto";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { withoutLogins } from "../../../src/workspace/sandbox/registry-logins.js";
import { createMasker } from "../../../src/workspace/secrets/mask.js";
import { findSecrets } from "../../../src/workspace/secrets.js";
import { MASK_PATTERN } from "../../../tools/workspace.js";
import { tempFolder } from "../../support/folders.js";
import { optionsFor } from "../shell/support.js";

const MASK = "[masked secret]";
const VALUE = "Zq8vK2mXw4Lp9RtY7bNc";
const filler = (length) => "a1B2c3D4e5".repeat(length).slice(0, length);
const TOKENS = [
  `sk-ant-api03-${filler(80)}`,
  `sk-proj-${filler(60)}`,
  `ghp_${filler(36)}`,
  `github_pat_${filler(60)}`,
  `AIza${filler(35)}`,
  `AKIA${filler(16).toUpperCase()}`,
  `xoxb-123-${filler(30)}`,
  `npm_${filler(36)}`,
  `eyJ${filler(20)}.eyJ${filler(30)}.${filler(43)}`,
];
const KEY = generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey.export({ type: "pkcs8", format: "pem" });
const find = (overrides) => findSecrets(optionsFor({ env: {}, ...overrides }));

test.each([
  "ANTHROPIC_API_KEY",
  "GITHUB_TOKEN",
  "AWS_SECRET_ACCESS_KEY",
  "PGPASSWORD",
  "MYSQL_PWD",
  "SENTRY_DSN",
  "npm_config_//mirror.example/:_authToken",
  "stripeSecret",
])("%s is withheld and masked", async (name) => {
  const { env, mask } = await find({ env: { [name]: VALUE } });
  expect([env, mask(`a ${VALUE}.`)]).toEqual([{}, `a ${MASK}.`]);
  expect(mask(VALUE)).toMatch(MASK_PATTERN);
});

test("a value can give a variable away", async () => {
  const env = {
    A: `postgres://app:${VALUE}@db/x`,
    B: TOKENS[2],
    C: "Server=db;Password=hunter2",
    D: "has given-value-1",
  };
  expect((await find({ env, secrets: ["given-value-1"] })).env).toEqual({});
});

test("ordinary development keeps its variables", async () => {
  const env = {
    PWD: "/home/ann/secret-santa",
    HTTPS_PROXY: `http://ann:${VALUE}@proxy:3128`,
    NODE_EXTRA_CA_CERTS: "/etc/ca.pem",
    GOPRIVATE: "git.example/*",
    GIT_AUTHOR_NAME: "Ann",
    GIT_CONFIG_KEY_0: "safe.directory",
    TOKENIZERS_PARALLELISM: "false",
    MAX_TOKENS: "4096",
    REMOTE: "ssh://git@git.example/app",
    DATABASE_URL: "postgres://localhost:5432/test",
    npm_config_registry: "https://mirror.example:8443/@scope/",
  };
  const secrets = await find({ env });
  expect(secrets.env).toEqual(env);
  expect(secrets.mask(env.HTTPS_PROXY)).toBe(`http://ann:${MASK}@proxy:3128`);
});

test("a mirror loses its login, and git's numbered settings stay complete", async () => {
  const env = { PIP_INDEX_URL: `https://ann:${VALUE}@mirror.example/`, GIT_CONFIG_VALUE_0: `AUTHORIZATION: basic abc` };
  expect((await find({ env })).env).toEqual({ PIP_INDEX_URL: "https://mirror.example/", GIT_CONFIG_VALUE_0: "" });
});

test("a variable passed by name is still masked", async () => {
  const { env, mask } = await find({ env: { NPM_TOKEN: VALUE }, passEnv: ["NPM_TOKEN"] });
  expect([env, mask(VALUE)]).toEqual([{ NPM_TOKEN: VALUE }, MASK]);
});

test("dummy keys and ordinary text are left alone", async () => {
  const env = { A_KEY: "test", B_KEY: "ollama", DB_PASSWORD: "postgres", TLS_KEY: "/etc/tls/site.key" };
  const text = `test ollama postgres /etc/tls/site.key task-${filler(32)} npm_config_cache sk-learn
    const header = "-----BEGIN PRIVATE KEY-----"; return text.startsWith(header);`;
  expect((await find({ env, secrets: ["test", ""] })).mask(text)).toBe(text);
});

test(".env files are read as people save them, above and below the workspace", async () => {
  const top = tempFolder({
    ".git/HEAD": "",
    ".env": "\uFEFFexport API_KEY = first-value-1 # note\r\nSITE=ordinary-value\r\n",
    "app/.env.local": `SECRET="second \\"value\\" 2"\nTOKEN='third#value3'\n`,
    "app/api/prod.env": "URL=redis://:fourth%40value4@cache",
    "app/.env.example": "API_KEY=your-key-here",
  });
  const { env, mask } = await find({ root: join(top, "app") });
  for (const value of ["first-value-1", 'second "value" 2', "third#value3", "fourth@value4"])
    expect(mask(value)).toBe(MASK);
  expect([env, mask("ordinary-value your-key-here")]).toEqual([{}, "ordinary-value your-key-here"]);
});

test.each(TOKENS)("the shape of %s is known", (token) => {
  expect(createMasker([]).mask(`key="${token}"\\n${token}`)).toBe(`key="${MASK}"\\n${MASK}`);
});

test("a private key is masked line by line, however it is quoted or cut", () => {
  const { mask } = createMasker([]);
  const lines = KEY.trim().split("\n");
  const masked = `${lines.map((line) => (line.startsWith("-----") ? line : MASK)).join("\n")}\n`;
  const numbered = (text) => text.replace(/^./gm, "  12\t$&");
  for (const form of [String, JSON.stringify, numbered]) expect(mask(form(KEY))).toBe(form(masked));
  expect(mask(KEY.slice(0, 110))).toBe(`${lines[0]}\n${MASK}\n${MASK}`);
});

test("overlapping and encoded secrets are masked whole", () => {
  const { mask } = createMasker(["abcd-1234", "1234-wxyz", 'p@ss "word"/1']);
  expect(mask('abcd-1234-wxyz p%40ss%20%22word%22%2F1 p@ss \\"word\\"/1')).toBe(`${MASK} ${MASK} ${MASK}`);
});

test("masking twice changes nothing, and a stream gives the same text however it is cut", () => {
  const { mask, maskStream } = createMasker([VALUE, "abab-abab"]);
  const pieces = [...TOKENS, VALUE, KEY, KEY.slice(0, 70), "abab-", "abab", "ta", "sk-", " ", "\n", "\\n", "-", MASK];
  const text = fc.array(fc.constantFrom(...pieces), { maxLength: 8 }).map((parts) => parts.join(""));
  const sizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });
  const property = fc.property(text, sizes, (whole, lengths) => {
    const stream = maskStream();
    let streamed = "";
    for (let at = 0, turn = 0; at < whole.length; at += lengths[turn++ % lengths.length]) {
      streamed += stream.push(whole.slice(at, at + lengths[turn % lengths.length]));
    }
    expect(streamed + stream.flush()).toBe(mask(whole));
    expect(mask(mask(whole))).toBe(mask(whole));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test("a stream holds back only what may begin a secret", () => {
  const stream = createMasker([VALUE]).maskStream();
  const pushed = ["The tests pass", ", see Zq8", "! Now sk-", "ip it"].map((chunk) => stream.push(chunk));
  expect(pushed).toEqual(["The tests pass", ", see ", "Zq8! Now ", "sk-ip it"]);
});

test.each([
  [
    "registry=https://m.example/\r\n_auth = decoy\r\nalways-auth=true\r\n",
    "registry=https://m.example/\r\nalways-auth=true\r\n",
  ],
  [`//m.example/:_authToken=\${NPM_TOKEN}\n//m.example/:_password=decoy`, `//m.example/:_authToken=\${NPM_TOKEN}`],
  ["[global]\nindex-url = https://ann:decoy@m.example/simple", "[global]\nindex-url = https://m.example/simple"],
  ['npmRegistryServer: "https://m.example"\nnpmAuthToken: decoy', 'npmRegistryServer: "https://m.example"'],
  ["<s><url>https://m.example</url><password>\ndecoy</password></s>", "<s><url>https://m.example</url></s>"],
  [
    '[registries.m]\nindex = "sparse+https://m.example/"\ntoken = "decoy"',
    '[registries.m]\nindex = "sparse+https://m.example/"',
  ],
  ["org.gradle.jvmargs=-Xmx2g\nmavenPassword=decoy", "org.gradle.jvmargs=-Xmx2g"],
  ['BUNDLE_JOBS: "4"\nBUNDLE_GEMS__EXAMPLE__COM: "ann:decoy"', 'BUNDLE_JOBS: "4"'],
])("registry settings lose only their logins: %j", (text, expected) => {
  expect(withoutLogins(text)).toBe(expected);
});
