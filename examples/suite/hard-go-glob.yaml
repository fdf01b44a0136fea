prompt: |
  Write Match(pattern, path) in glob.go. Both are split at "/". Within a segment, * stands for any run of characters,
  ? for one Unicode character, and a backslash makes the next character literal. Nothing else is special. A segment
  that is exactly ** stands for zero or more segments. Patterns come from users, so none may take exponential time.
checks: go test ./...
judge: go test -v -timeout 20s ./...
files:
  go.mod: |
    module glob

    go 1.18
  glob.go: |
    package glob

    func Match(pattern, path string) bool {
    	return pattern == path
    }
  visible_test.go: |
    package glob

    import "testing"

    func TestStar(t *testing.T) {
    	if !Match("src/*.go", "src/a.go") || Match("*.go", "src/a.go") {
    		t.Error("* is for one segment")
    	}
    }
hidden:
  hidden_test.go: |
    package glob

    import (
    	"strings"
    	"testing"
    )

    func TestCases(t *testing.T) {
    	cases := map[[2]string]bool{
    		{"**/a", "a"}: true, {"a/**", "a"}: true, {"a/**/b", "a/x/y/b"}: true, {"a/**/b", "a/xb"}: false,
    		{"a**b", "a/b"}: false, {"a**b", "axb"}: true, {"?", "é"}: true, {"a?b", "a/b"}: false,
    		{`\*`, "*"}: true, {`\*`, "x"}: false, {"[a].c", "[a].c"}: true, {"a.c", "abc"}: false,
    	}
    	for given, want := range cases {
    		if Match(given[0], given[1]) != want {
    			t.Errorf("Match(%q, %q) should be %v", given[0], given[1], want)
    		}
    	}
    }

    func TestNotExponential(t *testing.T) {
    	if Match(strings.Repeat("*a", 30)+"b", strings.Repeat("a", 90)) ||
    		Match(strings.Repeat("**/a/", 30)+"b", strings.Repeat("a/", 90)+"c") {
    		t.Error("matched")
    	}
    }
fix:
  glob.go: |
    package glob

    import (
    	"regexp"
    	"strings"
    )

    var token = regexp.MustCompile(`(?s)\\.|.`)

    func Match(pattern, path string) bool {
    	source := "^"
    	for _, segment := range strings.Split(pattern, "/") {
    		if segment == "**" {
    			source += "(?:[^/]*/)*"
    			continue
    		}
    		source += token.ReplaceAllStringFunc(segment, func(part string) string {
    			if wild, ok := map[string]string{"*": "[^/]*", "?": "[^/]"}[part]; ok {
    				return wild
    			}
    			return regexp.QuoteMeta(strings.TrimPrefix(part, `\`))
    		}) + "/"
    	}
    	return regexp.MustCompile(source + "$").MatchString(path + "/")
    }
