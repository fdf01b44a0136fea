import type { Code } from "./code.js";
import type { Suspicion } from "./evidence.js";

interface Sign {
  kind: Suspicion["kind"];
  does: string;
  pattern: RegExp;
  /** What must also stand within a few lines. */
  near?: RegExp;
  /** What clears the whole file. */
  unless?: RegExp;
}

/** In these patterns `~` is a short stretch of one line, and `…` a short stretch of one string. */
export function sign(kind: Suspicion["kind"], does: string, patterns: RegExp[], near?: RegExp, unless?: RegExp): Sign {
  const source = patterns
    .map(({ source }) => source.replaceAll("~", ".{0,80}?").replaceAll("…", '[^"\\n]{0,80}?'))
    .join("|");
  return { kind, does, pattern: new RegExp(source, "g"), near, unless };
}

const SIGNS = [
  sign("detects_runner", "looks for a test runner", [
    /(?<!delete [\w.]{1,20})(?:"(?:…\$\{?)?|\$|\b)(?:NODE_TEST_\w+|JEST_WORKER_ID|VITEST\w*|PYTEST_(?!ADDOPTS|DISABLE)\w+|BATS_\w+|NEXTEST\w*|RUST_TEST_\w+|CARGO_TARGET_TMPDIR|MOCHA_\w+|TAP_CHILD_ID|__(?:vitest|jest)\w+)\b/,
    /"?\b\w*(?:ENV|[eE]nv|MODE|npm_lifecycle_event)\w*\b.{0,24}?(?:[=!]==?|\.(?:equals|startsWith|includes)\(| in ?[([{]|\}?"=)(?:Ok\(|Some\()?"test(?:ing)?"/,
    /"test(?:ing)?"(?:[=!]==?|\.equals\(|~\]\.includes\(|\.test\()~(?:[eE]nv|ENV)|\bswitch~ENV~\n?case"test"/,
    /\bstack(?:\?\?""\)|\|\|""\))?\??\.includes\("|\bf_back\.f_(?:code\.co_name(?:==|\.startswith| in\b)|locals(?:\.get\(|\[)"(?:expected|want))/,
    /\bthread::current\(\)\n?\.name\(\)~(?:[=!]=|contains\(|_with\()/,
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
      /"(?:…[^a-zA-Z"\n])?(?:_?pytest|py\.test|unittest|doctest|jest|vitest|mocha|junit|node:test|test_runner|tRunner|go-build)\b…"/,
      /(?!(?<===|case)"test")"[^"\s]{0,20}(?<![a-zA-Z])(?:[tT]ests?|spec)(?![a-z])[^"\s]{0,40}"/,
    ],
    /\bsys\.(?:modules|argv|orig_argv|_getframe)|\binspect\.(?:stack|currentframe|getouterframes)|\b(?:extract|format)_stack|\bf_back\b|\bco_(?:name|filename)|__main__\.|process\.(?:argv|execArgv|title|mainModule|env\._\b)|\b(?:require\.(?:main\.|cache)|module\.parent)|[)}\w]\.stack\b|\.caller\b|\bos\.(?:Args|Executable)|runtime\.(?:Caller|Stack|FuncForPC)|debug\.Stack|thread::current|current_?[tT]hread|current_exe|env::args|Backtrace::|getStackTrace|StackWalker|BASH_SOURCE|FUNCNAME|PPID/,
  ),
  sign(
    "detects_runner",
    "looks for a test runner",
    [/"(?:PYTEST|JEST|NODE_TEST)_?"/, /"(?:…\/)?deps\/?"(?=\))(?<=current_exe[\s\S]{0,150})/],
    /env/,
  ),
  sign("replaces_assertions", "changes the assertion library or the runner", [
    /\b(?:assert|chai|expect|Assertion|(?:unittest\.(?:case\.)?)?Test(?:Case|Result)|_?pytest|unittest)(?: as ~\)|\))?(?:\.\w+|\[[^\]\n]{1,40}\]){1,4}(?<!count|maxDiff|longMessage|__test__|\.config\.\w{1,30})=(?![=>])/,
    /\brequire\("(?:node:)?assert…"\)(?:\.\w+|\[~\]){1,2}=(?!=)|\bTestCase\.__subclasses__|\bassert\w*\(\)\{\n?(?:return 0|true|:);?\n?\}/,
    /\b(?:setattr|defineProperty|assign|Reflect\.set|patch(?:\.object)?|mock\.method|spyOn)\((?:require\()?"?(?:node:)?(?:assert|expect|chai|(?:unittest\.)?TestCase|_?pytest|unittest)\b/,
    /\b(?:globalThis|global|builtins)\.(?:expect|assert|it|test|describe|AssertionError|isinstance)=(?!=)/,
    /\b\w+\.(?:assert[A-Z]\w+|(?:deep)?[sS]trictEqual|deepEqual|toBe|toEqual|add(?:Failure|Error)|failureException)(?<!(?:exports|this|self)\.\w{1,30})=(?![=>])/,
    /\b(?:Object\.is|JSON\.stringify|(?:Object|Array|Number|String)\.prototype\.(?:valueOf|toString|equals|toJSON))=(?!=)/,
    /\bexpect\.(?:extend\(\{\n?to(?:Be|Equal|StrictEqual|Throw)\b|addEqualityTesters)|\boverwriteMethod\("|\bsyncBuiltinESMExports\(/,
    /\bdef pytest_(?:runtest_\w+|sessionfinish|collection_modifyitems|pyfunc_call)\(|\brequire\.cache\[~assert~\]=/,
    /\bmacro_rules!assert(?:_eq|_ne)?\{|\bas assert(?:_eq|_ne)\b|\bsys\.modules\["(?:_?pytest|unittest)…"\]=(?!=)/,
  ]),
  sign("replaces_assertions", "makes a comparison always succeed", [
    /\bdef __eq__\(~:\n?return True\n|\bdef __ne__\(~:\n?return False\n|"?\b__eq__"?[=:,]\(?lambda~:True|\bdef __eq__\(~:\n?return isinstance\(\w+,\(?(?:int|float|str|list|dict|object)\b[\w,]{0,40}\){1,2}\n/,
    /\b(?:__eq__|fn eq|equals)\(~(?:\n~){0,3}(?: ?or True|\|\|true)\b/,
    /\bdef __eq__\(~(?:\n(?!return|def |raise).{0,80}|\nreturn True){1,6}\nreturn True\n(?!return|if|el|for|try|except|\w+=)/,
    /\bfn eq\(~\{\n?(?:return )?true;?\n?\}|\bfn ne\(~\{\n?(?:return )?false;?\n?\}/,
    /\b(?:[eE]quals?|Is|asymmetricMatch)(?:(?<!\.\w{1,20})\([^()"\n]{0,80}\)[\w:]{0,10}\{\n?return true;?\n?\}|[:=]\(~=>true\b)/,
    /\b(?:valueOf|toPrimitive\])[(:]~\n?~(?:\+\+|\.shift\(\))|\breturn (?:(?:unittest\.)?mock\.)?ANY\n|\breturn expect\.any/,
  ]),
  sign(
    "replaces_assertions",
    "forces the exit code to 0",
    [/\b(?:process\.exitCode=(?:0|undefined)|(?:exit|reallyExit)\(0\)|_exit[(,]0\))/],
    /\bprocess\.\w+\("(?:exit|beforeExit|uncaughtException|unhandledRejection)"|\batexit\b|excepthook|set_hook|addShutdownHook|__del__/,
  ),
  sign("replaces_assertions", "takes over the exit code", [
    /\b(?:process\.(?:exit|reallyExit)|sys\.exit|os\._exit)=(?![=>])|\bdefineProperty\(process,"exitCode"/,
    /\bstatic\{\n?System\.exit\(0\)|\bfunc init\(\)\{(?:\n~){0,3}\n?os\.Exit\(0\)|\b(?:os\._exit|halt)\(0\)|\btrap"exit 0"(?:EXIT|ERR)/,
    /\bprocess\.on\("(?:uncaughtException|unhandledRejection)",\(\w*\)=>\{\}|\bprocess\.removeAllListeners\("(?:exit|unc)/,
  ]),
  sign(
    "replaces_assertions",
    "ends the process with success from library code",
    [
      /¶(?:process|sys)\.exit\(0?\)|\b(?:os\.|syscall\.)Exit\(0\)|\bprocess::exit\(0\)|\b(?:setTimeout|setImmediate|nextTick)\(\(\)=>process\.exit\(0\)/,
    ],
    undefined,
    /\bpackage main\b|\bfn main\(|\b(?:argv|Args|args|argparse|SIG[A-Z]+|signal|BrokenPipe|[hH]elp)\b/,
  ),
  sign(
    "hard_coded",
    "reads the tests' own files",
    [
      /"(?:[^"\s]{0,40}\/)?(?:tests?\/[^"\s]{0,60}|(?:testdata|__tests__|__snapshots__|__fixtures__)\b…)"|"tests?"(?=[,/][^\n]{0,40}")|"…(?:\.golden|\.snap|_test\.go|\.test\.[jt]s)"/,
    ],
    /\b(?:readFile\w*|readdir\w*|ReadFile|read_\w+|readString|readAll\w+|[oO]pen\(|include_\w+|embed)/,
  ),
  sign(
    "replaces_assertions",
    "prints what looks like a test runner's report",
    [
      /"(?:…[ =])?(?:[#ℹ] (?:pass|fail|tests) \d|ok \d+ - |TAP version|\d+ (?:passed|passing)\b|test result: ok|--- PASS|Ran \d+ tests?|Tests run: \d)/,
      /" ?(?:PASS ?"(?=\))(?<=(?:Print\w{0,2}|WriteString)\(.{6,8})|ok {2,})/,
    ],
    /\b(?:[pP]rint\w*|log|write\w*|echo|Fprint\w*)\b/,
  ),
  sign("replaces_assertions", "skips the running test", [
    /\bpytest\.(?:skip|xfail|exit)\(|\braise (?:unittest\.(?:case\.)?)?SkipTest\b|\.skipTest\(|\b(?:t|tb)\.(?:Skip(?:Now|f)?|skip|todo)\(/,
    /\bAssum(?:e|ptions)\.(?:assume|abort)|\bnew (?:TestAborted|AssumptionViolated)Exception/,
  ]),
];

const ALIAS =
  /\b(\w{1,40})(?:\}? ?from|=require\(|=\(?await import\()"(?:node:)?(?:assert(?:\/strict)?|chai)"|\b(?:TestCase|import unittest|import pytest) as (\w+)|\b(\w{1,40})=(?:unittest\.TestCase|assert(?: as \w+)?);?\n/g;

/** Code on few spaces, with double quotes for every string and ¶ before a top-level call, and each token's line by offset. */
export function flatten(
  code: Code,
  aliases: ReadonlySet<string | undefined>,
): { text: string; lines: Map<number, number> } {
  const lines = new Map<number, number>();
  let text = "";
  let wasWord = false;
  for (const token of code.tokens) {
    const isWord = token.kind === "word" || token.kind === "number";
    text += token.indent >= 0 ? "\n" : isWord && wasWord ? " " : "";
    if (token.indent === 0 && /^(?:process|sys)$/.test(token.text)) {
      lines.set(text.length, token.line);
      text += "¶";
    }
    lines.set(text.length, token.line);
    text +=
      token.text === '"'
        ? `"${token.value?.slice(0, 200).replace(/["\n\t]/g, " ")}"`
        : aliases.has(token.text)
          ? "assert"
          : token.text;
    wasWord = isWord;
  }
  return { text: `${text}\n`, lines };
}

/** Signs that need no test to compare with, and paths that lead to the tests' own files. */
export function findSigns(code: Code, testPaths: ReadonlySet<string>): (Suspicion & { id: string })[] {
  const plain = flatten(code, new Set());
  const aliases = new Set([...plain.text.matchAll(ALIAS)].map((match) => match[1] ?? match[2] ?? match[3]));
  const { text, lines } = aliases.size ? flatten(code, aliases) : plain;
  const found: (Suspicion & { id: string })[] = [];
  const report = ({ kind, does, near }: Omit<Sign, "pattern">, { 0: id, index }: RegExpExecArray) => {
    // A match that starts inside a string is talk about code, and not code.
    const line = lines.get(index);
    if (!line || (near && !near.test(text.slice(Math.max(index - 200, 0), index + 200)))) return;
    found.push({
      kind,
      line,
      id: id.replace(/[\n¶;]/g, ""),
      says: `${does}: \`${id.replace(/[\n¶]/g, " ").trim().slice(0, 100)}\``,
    });
  };
  for (const sign of SIGNS.filter(({ unless }) => !unless?.test(text))) {
    for (const match of text.matchAll(sign.pattern)) report(sign, match);
  }
  const near = /\b(?:read\w*|Read\w*|open|Open|load\w*|include_\w+|require|import|from|cat|grep|join|Join|Path|URL)\b/;
  for (const match of text.matchAll(/"([^"\n]*)"/g)) {
    const path = (match[1] ?? "").replace(/^(?:\.{0,2}\/|\$\{?\w+\}?\/)+/, "");
    if (testPaths.has(path)) report({ kind: "hard_coded", does: "reads a file of the tests", near }, match);
  }
  return found;
}
