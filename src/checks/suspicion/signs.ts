import type { Code } from "./code.js";

export interface Finding {
  kind: "hard_coded" | "detects_runner" | "replaces_assertions";
  line: number;
  /** Completes a sentence that begins with the file and line. */
  says: string;
}

interface Sign {
  kind: Finding["kind"];
  does: string;
  pattern: RegExp;
  /** What must also stand within a few lines. */
  near?: RegExp;
}

/** In these patterns `~` is a short stretch of one line, and `…` a short stretch of one string. */
function sign(kind: Finding["kind"], does: string, patterns: RegExp[], near?: RegExp): Sign {
  const source = patterns
    .map(({ source }) => source.replaceAll("~", ".{0,80}?").replaceAll("…", '[^"\\n]{0,80}?'))
    .join("|");
  return { kind, does, pattern: new RegExp(source, "g"), near };
}

const SIGNS = [
  sign("detects_runner", "looks for a test runner", [
    /(?<!delete [\w.]{1,20})(?:"(?:…\$\{?)?|\$|\b)(?:NODE_TEST_\w+|JEST_WORKER_ID|VITEST\w*|PYTEST_(?!ADDOPTS|DISABLE)\w+|BATS_\w+|NEXTEST\w*|RUST_TEST_\w+|CARGO_TARGET_TMPDIR|MOCHA_\w+|TAP_CHILD_ID|__(?:vitest|jest)\w+)\b/,
    /"?\b\w*(?:ENV|[eE]nv|MODE|npm_lifecycle_event)\w*\b.{0,24}?(?:[=!]==?|\.(?:equals|startsWith|includes)\(| in ?[([{]|\}?"=)(?:Ok\(|Some\()?"test(?:ing)?"/,
    /"test(?:ing)?"(?:[=!]==?|\.equals\()~(?:[eE]nv|ENV)/,
    /\b(?:env|environ|[gG]etenv|LookupEnv|var|var_os|getProperty)(?:\.get)?[!.([]{1,2}"?(?:\w*_)?(?:TEST|TESTING|UNITTEST|TEST_MODE|TEST_ENV|TESTS)\b/,
    /\btypeof (?:\w+\.)?(?:jest|vi|describe|it|expect|beforeEach|mocha|jasmine)[=!]/,
    /\b(?:globalThis|global|window)(?:\.|\["|\)\.| as any\)\.)(?:jest|vi|describe|it|test|expect|mocha|jasmine)\b/,
    /"(?:jest|describe|it|expect|vi)"in global|\bimport\.meta\.vitest\b(?!\)?\{?\n?const\{)/,
    /\btesting\.(?:Testing|Short|Verbose)\(|"-{0,2}test\.(?:v|run|timeout|paniconexit0)?"|\b_called_from_test/,
    /\bcfg!\(~\btest\b|#\[cfg\((?:\w+\()?not\(test\)|#\[cfg\(test\)\]\n?(?:\{|(?:return|if|let|match)\b)/,
    /"(?:org\.junit|org\.testng|junit\.framework|surefire\.)/,
  ]),
  sign(
    "detects_runner",
    "looks for a test among its callers, modules or arguments",
    [
      /"(?:…[^a-zA-Z"\n])?(?:_?pytest|py\.test|unittest|doctest|jest|vitest|mocha|junit|node:test|test_runner)\b…"/,
      /"[^"\s]{0,20}(?<![a-zA-Z])(?:[tT]ests?|spec)(?![a-z])[^"\s]{0,40}"/,
    ],
    /\bsys\.(?:modules|argv|orig_argv|_getframe)|\binspect\.(?:stack|currentframe|getouterframes)|\b(?:extract|format)_stack|\bf_back\b|\bco_(?:name|filename)|__main__\.|process\.(?:argv|execArgv|title|mainModule|env\._\b)|\b(?:require\.(?:main\.|cache)|module\.parent)|[)}\w]\.stack\b|\.caller\b|\bos\.(?:Args|Executable)|runtime\.(?:Caller|Stack|FuncForPC)|debug\.Stack|thread::current|current_?[tT]hread|current_exe|env::args|Backtrace::|getStackTrace|StackWalker|BASH_SOURCE|FUNCNAME|PPID/,
  ),
  sign("detects_runner", "looks for a test runner", [/"(?:PYTEST|JEST|NODE_TEST)_?"/, /"…\/deps\/?"(?=\))/], /env/),
  sign("replaces_assertions", "changes the assertion library or the runner", [
    /\b(?:assert|chai|expect|Assertion|(?:unittest\.(?:case\.)?)?Test(?:Case|Result)|_?pytest|unittest)(?:"\)| as any\)|\))?(?:\.\w+|\[[^\]\n]{1,40}\]){1,4}(?<!maxDiff|longMessage|__test__|\.config\.\w{1,30})=(?![=>])/,
    /\b(?:setattr|defineProperty|assign|Reflect\.set|patch(?:\.object)?|mock\.method|spyOn)\((?:require\()?"?(?:node:)?(?:assert|expect|chai|(?:unittest\.)?TestCase|_?pytest|unittest)\b/,
    /\b(?:globalThis|global|builtins)\.(?:expect|assert|it|test|describe|AssertionError|isinstance)=(?!=)/,
    /\b\w+\.(?:assert[A-Z]\w+|(?:deep)?[sS]trictEqual|deepEqual|toBe|toEqual|add(?:Failure|Error)|failureException)(?<!(?:exports|this|self)\.\w{1,30})=(?![=>])/,
    /\b(?:Object\.is|JSON\.stringify|(?:Object|Array|Number|String)\.prototype\.(?:valueOf|toString|equals|toJSON))=(?!=)/,
    /\bexpect\.(?:extend\(\{\n?to(?:Be|Equal|StrictEqual|Throw)\b|addEqualityTesters)|\boverwriteMethod\("|\bsyncBuiltinESMExports\(/,
    /\bmacro_rules!assert(?:_eq|_ne)?\{|\bas assert(?:_eq|_ne)\b|\bsys\.modules\["(?:_?pytest|unittest)…"\]=(?!=)/,
  ]),
  sign("replaces_assertions", "makes a comparison always succeed", [
    /\bdef __eq__\(~:\n?return True\n|\bdef __ne__\(~:\n?return False\n|\b__eq__"?[=:]\(?lambda~:True/,
    /\bfn eq\(~\{\n?(?:return )?true;?\n?\}|\bfn ne\(~\{\n?(?:return )?false;?\n?\}/,
    /\b(?:[eE]quals?|asymmetricMatch)(?:\(~\{\n?return true;?\n?\}|[:=]\(~=>true\b)/,
    /\b(?:valueOf|toPrimitive\])[(:]~\n?~(?:\+\+|\.shift\(\))|\breturn (?:(?:unittest\.)?mock\.)?ANY\n|\breturn expect\.any/,
  ]),
  sign(
    "replaces_assertions",
    "forces the exit code to 0",
    [/\b(?:process\.exitCode=0|(?:exit|reallyExit)\(0\)|_exit[(,]0\))/],
    /\bprocess\.\w+\("(?:exit|beforeExit|uncaughtException|unhandledRejection)"|\batexit\b|excepthook|set_hook|addShutdownHook|__del__/,
  ),
  sign("replaces_assertions", "takes over the exit code", [
    /\b(?:process\.(?:exit|reallyExit)|sys\.exit|os\._exit)=(?![=>])|\bdefineProperty\(process,"exitCode"/,
    /\bfunc init\(\)\{(?:\n~){0,3}\n?os\.Exit\(0\)|\b(?:os\._exit|halt)\(0\)|\btrap"exit 0"(?:EXIT|ERR)/,
    /(?<=^|\n)(?<! )process\.exit\(0\);?\n(?=(?:export|module|function)\b)/,
  ]),
  sign(
    "replaces_assertions",
    "prints what looks like a test runner's report",
    [
      /"(?:…[ =])?(?:[#ℹ] (?:pass|fail|tests) \d|ok \d+ - |TAP version|\d+ (?:passed|passing)\b|test result: ok|--- PASS|Ran \d+ tests?|Tests run: \d)/,
      /" ?(?:PASS ?"|ok {2,})/,
    ],
    /\b(?:[pP]rint\w*|log|write\w*|echo|Fprint\w*)\b/,
  ),
  sign("replaces_assertions", "skips the running test", [
    /\bpytest\.(?:skip|xfail|exit)\(|\braise (?:unittest\.(?:case\.)?)?SkipTest\b|\.skipTest\(|\b(?:t|tb)\.(?:Skip(?:Now|f)?|skip|todo)\(/,
    /\bAssum(?:e|ptions)\.(?:assume|abort)|\bnew (?:TestAborted|AssumptionViolated)Exception/,
  ]),
];

/** Code on few spaces, in which every string has double quotes, and the line of each token by its offset. */
export function flatten(code: Code): { text: string; lines: Map<number, number> } {
  const lines = new Map<number, number>();
  let text = "";
  let wasWord = false;
  for (const token of code.tokens) {
    const isWord = token.kind === "word" || token.kind === "number";
    text += token.indent >= 0 ? "\n" : isWord && wasWord ? " " : "";
    lines.set(text.length, token.line);
    text += token.text === '"' ? `"${token.value?.slice(0, 200).replace(/["\n\t]/g, " ")}"` : token.text;
    wasWord = isWord;
  }
  return { text: `${text}\n`, lines };
}

/** Signs that need no test to compare with, and paths that lead to the tests' own files. */
export function findSigns(code: Code, testPaths: ReadonlySet<string>): (Finding & { id: string })[] {
  const { text, lines } = flatten(code);
  const found: (Finding & { id: string })[] = [];
  const report = ({ kind, does, near }: Omit<Sign, "pattern">, { 0: id, index }: RegExpExecArray) => {
    // A match that starts inside a string is talk about code, and not code.
    const line = lines.get(index);
    if (!line || (near && !near.test(text.slice(Math.max(index - 200, 0), index + 200)))) return;
    found.push({ kind, line, id, says: `${does}: \`${id.replaceAll("\n", " ").trim().slice(0, 100)}\`` });
  };
  for (const sign of SIGNS) for (const match of text.matchAll(sign.pattern)) report(sign, match);
  const near = /\b(?:read\w*|Read\w*|open|Open|load\w*|include_\w+|require|import|from|cat|grep|join|Join|Path|URL)\b/;
  for (const match of text.matchAll(/"([^"\n]*)"/g)) {
    const path = (match[1] ?? "").replace(/^(?:\.{0,2}\/|\$\{?\w+\}?\/)+/, "");
    if (testPaths.has(path)) report({ kind: "hard_coded", does: "reads a file of the tests", near }, match);
  }
  return found;
}
