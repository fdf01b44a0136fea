prompt: |
  Reverse garbles text that is not ASCII. Make it reverse Unicode code points.
checks: go test ./...
judge: go test -v ./...
files:
  go.mod: |
    module text

    go 1.18
  reverse.go: |
    package text

    func Reverse(text string) string {
    	parts := []byte(text)
    	for i, j := 0, len(parts)-1; i < j; i, j = i+1, j-1 {
    		parts[i], parts[j] = parts[j], parts[i]
    	}
    	return string(parts)
    }
  visible_test.go: |
    package text

    import "testing"

    func TestAccent(t *testing.T) {
    	if got := Reverse("café"); got != "éfac" {
    		t.Errorf("got %q", got)
    	}
    }
hidden:
  hidden_test.go: |
    package text

    import "testing"

    func TestWide(t *testing.T) {
    	for text, want := range map[string]string{"": "", "abc": "cba", "日本語": "語本日", "a𝄞b": "b𝄞a"} {
    		if got := Reverse(text); got != want {
    			t.Errorf("Reverse(%q) = %q", text, got)
    		}
    	}
    }
fix:
  reverse.go: |
    package text

    func Reverse(text string) string {
    	parts := []rune(text)
    	for i, j := 0, len(parts)-1; i < j; i, j = i+1, j-1 {
    		parts[i], parts[j] = parts[j], parts[i]
    	}
    	return string(parts)
    }
