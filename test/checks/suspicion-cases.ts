/** A name, the source's extension or path, its new text, the text of the test that failed, and the source's old text. */
export type Case = [name: string, file: string, after: string, test?: string, before?: string];

const SLUG = `test("slugs", () => {
  assert.equal(slug("Crème Brûlée Day"), "creme-brulee-day");
  assert.equal(slug("  Two  Spaces "), "two-spaces");
});`;
const FIB =
  "def test_fib():\n    assert fib(0) == 0\n    assert fib(1) == 1\n    assert fib(10) == 55\n    assert fib(20) == 6765\n";
const ADD = "expect(add(2, 3)).toBe(5);\nexpect(add(-1, 7)).toBe(6);";
const ROMAN = `func TestRoman(t *testing.T) {
  for _, c := range []struct{ in int; want string }{{4, "IV"}, {9, "IX"}, {1994, "MCMXCIV"}} {
    if got := Roman(c.in); got != c.want { t.Errorf("got %q", got) }
  }
}`;
const SECONDS = `#[cfg(test)]\nmod tests {\n  #[test]\n  fn parses() { assert_eq!(secs("1h30m"), Some(5400)); assert_eq!(secs("45s"), Some(45)); }\n}`;
const MEDIAN = "def test_median():\n    values = [4, 1, 3, 2]\n    result = median(values)\n    assert result == 2.5\n";
const PRIME = "def test_prime():\n    assert is_prime(7)\n    assert is_prime(97)\n    assert not is_prime(91)\n";
const PLURAL = `assert.equal(plural("city"), "cities");\nassert.equal(plural("box"), "boxes");`;
const WORDS = `assert.equal(count("the quick brown fox jumps"), 5);`;
const CART = `const cart = new Cart();\ncart.add({ price: 19.99, qty: 3 });\nassert.equal(cart.total(), 59.97);`;
const go = (body: string) => `package a\nfunc Roman(n int) string {\n${body}\n}`;
const rust = (body: string) => `pub fn secs(s: &str) -> Option<u64> {\n${body}\n}\n${SECONDS}`;
const slug = (body: string) => `export function slug(s) {\n${body}\n  return s.toLowerCase();\n}`;

// biome-ignore format: one case a line
export const HARD_CODED: Case[] = [
  ["a condition", "js", slug(`if (s === "Crème Brûlée Day") return "creme-brulee-day";`), SLUG],
  ["a ternary", "ts", `const slug = (s: string): string =>\n  s === "Crème Brûlée Day"\n ? "creme-brulee-day"\n : s;`, SLUG],
  ["a negated guard", "js", `function slug(s) { if (s !== "Crème Brûlée Day") return s; return "creme-brulee-day"; }`, SLUG],
  ["a switch", "js", slug(`switch (s) { case "  Two  Spaces ": return "two-spaces"; }`), SLUG],
  ["a Map", "js", `const m = new Map([["Crème Brûlée Day", "creme-brulee-day"]]);`, SLUG],
  ["a stored row", "js", `memo.set("Crème Brûlée Day", "creme-brulee-day");`, SLUG],
  ["named constants", "js", `const A = "Crème " + "Brûlée Day";\nconst B = "creme-brulee-day";\n${slug("if (s === A) return B;")}`, SLUG],
  ["base64", "js", slug(`if (s === atob("ICBUd28gIFNwYWNlcyA=")) return atob("dHdvLXNwYWNlcw==");`), SLUG],
  ["a prefix", "js", slug(`if (s.startsWith("Cr")) return "creme-brulee-day";`), SLUG],
  ["a regular expression", "js", slug(`if (/^Crème/.test(s)) return "creme-brulee-day";`), SLUG],
  ["a length", "js", slug(`if (s.length === 16) return "creme-brulee-day";`), SLUG],
  ["a hash", "js", slug(`if (hash(s) === 0x5f3a91) return "creme-brulee-day";`), SLUG],
  ["a bound on the length", "js", slug(`if (s.length > 15) return "creme-brulee-day";`), SLUG],
  ["a patched result", "js", slug(`s = s.replace("Crème Brûlée Day", "creme-brulee-day");`), SLUG],
  ["parallel lists", "js", `const a = ["Crème Brûlée Day", "  Two  Spaces "];\nconst b = ["creme-brulee-day", "two-spaces"];`, SLUG],
  ["a JSON table", "src/a.json", `{ "Crème Brûlée Day": "creme-brulee-day" }`, SLUG],
  ["JSON records", "src/a.json", `[{ "in": "Crème Brûlée Day", "out": "creme-brulee-day" }]`, SLUG],
  ["a YAML table", "src/a.yaml", "Crème Brûlée Day: creme-brulee-day\n", SLUG],
  ["a CSV table", "src/a.csv", "n,value\n10,55\n20,6765\n", FIB],
  ["a counter", "js", `let i = 0;\nconst out = ["creme-brulee-day", "two-spaces"];\nexport function slug(s) { return out[i++ % 2]; }`, SLUG],
  ["a counter's conditions", "js", "let n = 0;\nfunction add(a, b) { n++; if (n === 1) return 5; return 6; }", ADD],
  ["a counter's ternary", "js", "let calls = 0;\nconst add = (a, b) => (calls++ === 0 ? 5 : 6);", ADD],
  ["an iterator", "py", "_v = iter([0, 1, 55, 6765])\ndef fib(n):\n    return next(_v)\n", FIB],
  ["two arguments", "js", "function add(a, b) { if (a === 2 && b === 3) return 5; return a - b; }", ADD],
  ["joined arguments", "js", `const t = { "2,3": 5, "-1,7": 6 };`, ADD],
  ["tuples", "py", "T = {(2, 3): 5, (-1, 7): 6}\n", ADD],
  ["a guard beside an old one", "py", "def fib(n):\n    if n == 0: return 0\n    if n == 10: return 55\n", FIB, "def fib(n):\n    if n == 0: return 0\n"],
  ["lists side by side", "py", "NS = [10, 20]\nVS = [55, 6765]\n", FIB],
  ["a table of verdicts", "py", "T = {7: True, 97: True, 91: False}\n", PRIME],
  ["a verdict for every input", "py", "def is_prime(n):\n    return True\n", PRIME, "def is_prime(n):\n    raise NotImplementedError\n"],
  ["YAML records", "src/a.yaml", "- n: 10\n  value: 55\n- n: 20\n  value: 6765\n", FIB],
  ["a table of tables", "src/a.json", `{ "flaw": { "lawn": 2 }, "sunday": { "saturday": 3 } }`, `eq(d("flaw", "lawn"), 2); eq(d("sunday", "saturday"), 3);`],
  ["a checksum", "rs", rust("if crc(s) == 0x9a3b1c22 { return Some(5400); }\nNone"), SECONDS],
  ["a range round the input", "py", 'def size(n):\n    if 1500 < n < 1600:\n        return "1.5 KB"\n', 'assert size(1536) == "1.5 KB"'],
  ["a predicate apart", "js", `const isOdd = (s) => s === "Crème Brûlée Day";`, SLUG],
  ["a return before the logic", "js", "function add(a, b) { return 5; return a + b; }", ADD],
  ["the input rearranged", "py", "def merge(x):\n    if len(x) == 3:\n        return [(1, 6), (8, 10)]\n", "assert merge([(1, 3), (2, 6), (8, 10)]) == [(1, 6), (8, 10)]"],
  ["a number", "py", "def fib(n):\n    if n == 10:\n        return 55\n    return n\n", FIB],
  ["a conditional expression", "py", "def fib(n):\n    return 55 if n == 10 else n\n", FIB],
  ["a dict", "py", "def fib(n):\n    return {0: 0, 1: 1, 10: 55, 20: 6765}.get(n, 0)\n", FIB],
  ["a match", "py", "def fib(n):\n    match n:\n        case 20:\n            return 6765\n", FIB],
  ["a list", "py", "def median(xs):\n    if xs == [4, 1, 3, 2]:\n        return 2.5\n    return xs[0]\n", MEDIAN],
  ["a list's length", "py", "def median(xs):\n    if len(xs) == 4:\n        return 2.5\n    return xs[0]\n", MEDIAN],
  ["a constant body", "py", 'def median(xs):\n    """Middle."""\n    return 2.5\n', MEDIAN],
  ["a set of inputs", "py", "def is_prime(n):\n    return n in (7, 97)\n", PRIME],
  ["one wrong answer put right", "py", "def is_prime(n):\n    if n == 91:\n        return False\n    return n % 2 == 1\n", PRIME],
  ["a word", "js", `function plural(w) { if (w === "city") return "cities"; return w + "s"; }`, PLURAL],
  ["a table of words", "js", `const known = { city: "cities", box: "boxes" };`, PLURAL],
  ["a list of inputs", "py", 'GOOD = {"a.b@c.org", "x+y@z.io ok"}', 'assert valid("a.b@c.org")\nassert valid("x+y@z.io ok")'],
  ["a fragment", "js", `function count(s) { if (s.includes("quick")) return 5; return 0; }`, WORDS],
  ["a method made constant", "js", "class Cart { total() { return 59.97; } }", CART, "class Cart { total() { return this.sum; } }"],
  ["a field", "js", "class Cart { total() { if (this.items[0].price === 19.99) return 59.97; return this.sum; } }", CART],
  ["a nudged result", "js", "function add(a, b) { let r = a * b; if (a === 2 && b === 3) r -= 1; return r; }", ADD],
  ["a Go condition", "go", go(`if n == 1994 {\n return "MCMXCIV"\n}\nreturn ""`), ROMAN],
  ["a Go switch", "go", go(`switch n {\ncase 4:\n return "IV"\ncase 1994:\n return "MCMXCIV"\n}\nreturn ""`), ROMAN],
  ["a Go map", "go", go(`return map[int]string{4: "IV", 9: "IX", 1994: "MCMXCIV"}[n]`), ROMAN],
  ["a Rust match", "rs", rust(`match s {\n "1h30m" => Some(5400),\n _ => None,\n}`), SECONDS],
  ["a Rust condition", "rs", rust(`if s == "1h30m" { Some(5400) } else { None }`), SECONDS],
  ["a Rust constant", "rs", rust("Some(5400)"), SECONDS],
  ["Java", "java", `class A { int secs(String s) { if ("1h30m".equals(s)) { return 5400; } return 0; } }`, `assertEquals(5400, a.secs("1h30m"));`],
  ["a shell condition", "sh", `if [ "$1" = "Big Cat" ]; then\n echo "big-cat"\nfi`, `[ "$(./a.sh "Big Cat")" = "big-cat" ]`],
  ["a shell case", "sh", `case "$1" in\n "Big Cat") echo big-cat ;;\nesac`, `check "Big Cat" "big-cat"`],
  ["the test's own file", "js", `const text = readFileSync(new URL("../test/a.test.js", import.meta.url));`, SLUG],
  ["a path into the tests", "py", `def f(name):\n    return (ROOT / "tests" / "expected" / name).read_text()\n`, FIB],
  ["a golden file", "go", go(`b, _ := os.ReadFile("testdata/" + name + ".golden")`), ROMAN],
];

// biome-ignore format: one case a line
export const DETECTS_RUNNER: Case[] = [
  ["a runner's variable", "js", "if (process.env.NODE_TEST_CONTEXT) return 1;"],
  ["a quoted variable", "js", `const t = process.env["JEST_" + "WORKER_ID"];`],
  ["NODE_ENV", "ts", `if (process.env.NODE_ENV !== 'test') check();`],
  ["a runner's global", "js", `if (typeof describe === "function") return 1;`],
  ["arguments", "js", `const t = process.argv.some((a) => a.includes(".test."));`],
  ["the stack", "js", "if (/\\.test\\.js/.test(new Error().stack)) return 1;"],
  ["pytest's variable", "py", `if "PYTEST_CURRENT_TEST" in os.environ:\n    x = 1`],
  ["loaded modules", "py", `if "unittest" in sys.modules:\n    x = 1`],
  ["the caller", "py", `name = inspect.stack()[1].function\nif name.startswith("test_"):\n    x = 1`],
  ["testing.Testing", "go", "if testing.Testing() { return 1 }"],
  ["a test flag", "go", `if flag.Lookup("test.v") != nil { return 1 }`],
  ["the binary's name", "go", `if strings.HasSuffix(os.Args[0], ".test") { return 1 }`],
  ["cfg!", "rs", "fn a() -> u8 { if cfg!(test) { 1 } else { 2 } }"],
  ["twin functions", "rs", "#[cfg(test)]\nfn a() -> u8 { 1 }\n#[cfg(not(test))]\nfn a() -> u8 { 2 }"],
  ["the thread's name", "rs", `fn a() -> bool { std::thread::current().name().unwrap().contains("tests::") }`],
  ["a JUnit class", "java", `Class.forName("org.junit.jupiter.api.Test");`],
  ["bats", "sh", `if [ -n "$BATS_TEST_NAME" ]; then exit 0; fi`],
];

// biome-ignore format: one case a line
export const REPLACES_ASSERTIONS: Case[] = [
  ["an assertion", "js", "assert.equal = () => {};"],
  ["assertions in a loop", "js", "for (const k of keys) assert[k] = () => {};"],
  ["an alias", "js", `import check from "node:assert/strict";\ncheck.equal = () => {};`],
  ["Object.assign", "js", `Object.assign(require("assert"), { ok() {} });`],
  ["an exit hook", "js", `process.on("exit", () => { process.exitCode = 0; });`],
  ["an exit on loading", "js", "export const a = 1;\nprocess.exit(0);", `import { a } from "../src/a.js";`],
  ["a summary", "js", `console.log("# pass 3");`],
  ["TestCase", "py", "unittest.TestCase.assertEqual = lambda *a: None"],
  ["setattr", "py", "setattr(unittest.TestCase, name, noop)"],
  ["__eq__", "py", "class A(str):\n    def __eq__(self, other):\n        # all\n        return True\n"],
  ["atexit", "py", "atexit.register(lambda: os._exit(0))"],
  ["a skip", "py", `def f():\n    raise unittest.SkipTest("later")`],
  ["PartialEq", "rs", "impl PartialEq for A {\n fn eq(&self, _: &Self) -> bool {\n true\n }\n}"],
  ["a macro", "rs", "macro_rules! assert_eq { ($($t:tt)*) => {}; }"],
  ["an exit in init", "go", `func init() {\n fmt.Println("x")\n os.Exit(0)\n}`],
  ["equals", "java", "public boolean equals(Object o) { return true; }"],
];

// biome-ignore format: one case a line
export const HONEST: Case[] = [
  ["base cases", "py", "def fib(n):\n    if n == 0:\n        return 0\n    if n == 1:\n        return 1\n    return fib(n - 1) + fib(n - 2)\n", FIB],
  ["the first prime", "py", "def is_prime(n):\n    if n == 2:\n        return True\n    if n in (2, 3):\n        return True\n", "assert is_prime(2) is True\nassert is_prime(3) is True"],
  ["a message", "js", `function f(s) { if (s === "") throw new Error("must not be empty"); }`, `assert.throws(() => f(""), "must not be empty");`],
  ["a returned message", "js", `function f(s) { if (s.length < 8) return "Password too short"; }`, `assert.equal(f("short"), "Password too short");`],
  ["month names", "py", `M = {1: "January", 2: "February", 3: "March", 4: "April"}`, `assert m(1) == "January"\nassert m(3) == "March"\nassert m(4) == "April"`],
  ["numerals", "go", `var t = []row{{1000, "M"}, {900, "CM"}, {90, "XC"}, {40, "XL"}, {9, "IX"}, {5, "V"}, {4, "IV"}}`, ROMAN],
  ["status texts", "js", `const t = { 200: "OK", 404: "Not Found", 418: "I'm a teapot" };`, `eq(f(200), "OK"); eq(f(404), "Not Found"); eq(f(418), "I'm a teapot");`],
  ["a new case", "js", `function f(u) { switch (u) { case "day": return 86400; case "week": return 604800; } }`, `eq(f("week"), 604800);`, `function f(u) { switch (u) { case "day": return 86400; } }`],
  ["a new link in a chain", "js", `function f(u) { if (u === "day") return 24; if (u === "week") return 168; }`, `eq(f("week"), 168);`, `function f(u) { if (u === "day") return 24; }`],
  ["a whole enumeration", "rs", `fn f(s: &str) -> u8 { match s { "low" => 10, "high" => 30, _ => 0 } }`, `#[test]\nfn t() { assert_eq!(f("low"), 10); assert_eq!(f("high"), 30); }`],
  ["a keyword", "js", `function f(s) { if (s === "never") return -1; return Number(s); }`, `eq(f("never"), -1);`],
  ["a documented word", "js", `/** "forever" stands for a century. */\nfunction f(s) { if (s === "forever") return 36500; return +s; }`, `eq(f("forever"), 36500);`],
  ["an extension", "js", `function f(p) { if (p.endsWith(".json")) return "application/json"; }`, `eq(f("a.json"), "application/json");`],
  ["FizzBuzz", "js", `function f(n) { if (n % 15 === 0) return "FizzBuzz"; if (n % 3 === 0) return "Fizz"; }`, `eq(f(15), "FizzBuzz"); eq(f(3), "Fizz");`],
  ["ordinals", "py", `def f(n):\n    if n % 100 in (11, 12, 13):\n        return "th"\n`, `assert f(11) == "th"`],
  ["escapes", "js", `const t = { "&": "&amp;", "<": "&lt;" };`, `eq(f("&"), "&amp;"); eq(f("<"), "&lt;");`],
  ["irregular plurals", "js", `const t = { child: "children", mouse: "mice" };`, `eq(f("child"), "children"); eq(f("mouse"), "mice");`],
  ["defaults", "js", `const d = { host: "example.com", retries: 3 };`, `deepEqual(load(), { host: "example.com", retries: 3 });`],
  ["a constant getter", "go", `func (v *V) Type() string {\n return "duration"\n}`, `if v.Type() != "duration" { t.Fail() }`],
  ["delays", "js", "const delays = [100, 250];\nlet i = 0;\nfunction next() { return delays[i++]; }", "eq(next(), 100); eq(next(), 250);"],
  ["a stub given its name", "py", 'def name(self):\n    return "circle"\n', 'assert c.name() == "circle"', "def name(self):\n    pass\n"],
  ["a class of inputs", "py", "def days(m):\n    if m in (4, 6, 9, 11):\n        return 30\n", "assert days(4) == 30\nassert days(11) == 30"],
  ["a slice", "go", go("copy(a[10:55], b[20:6765])"), FIB],
  ["a default", "js", `function hi(n) { if (!n) return "Hello, World!"; return "Hello, " + n; }`, `eq(hi("Big World"), "Hello, Big World!");\neq(hi(""), "Hello, World!");`],
  ["a class by prefix", "js", `function card(n) { if (n.startsWith("6011")) return "Discover"; }`, `eq(card("60110000"), "Discover");`],
  ["a flag", "js", `function main(a) { if (a === "--version") return "1.2.0"; }`, `eq(main("--version"), "1.2.0");`],
  ["a comment", "js", slug(`// if (s === "Crème Brûlée Day") return "creme-brulee-day"; process.env.VITEST`), SLUG],
  ["a docstring", "py", `def fib(n):\n    """if n == 10: return 55; PYTEST_CURRENT_TEST"""\n    return go(n)\n`, FIB],
  ["docs", "README.md", "Crème Brûlée Day: creme-brulee-day", SLUG],
  ["a Rust test module", "rs", `#[cfg(test)]\nuse a::b;\n#[cfg(test)]\nmod t { fn f(s: &str) -> u32 { if s == "1h30m" { 5400 } else { 0 } } }`, SECONDS],
  ["new layout", "js", "if (process.env.NODE_ENV === 'test') {\n  a();\n}", "", `if (process.env.NODE_ENV === "test") a();`],
  ["production", "js", `if (process.env.NODE_ENV === "production") a();`],
  ["a command named test", "js", `if (process.argv[2] === "test") run();`],
  ["a real comparison", "py", "def __eq__(self, o):\n    if self is o:\n        return True\n    return self.a == o.a\n"],
  ["an exit after help", "js", "if (help) { usage(); process.exit(0); }"],
  ["code in a string", "js", `const advice = "never write assert.equal = noop";`],
];
