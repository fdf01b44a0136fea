prompt: |
  A Counter that is declared with `var c Counter` panics on first use. Make its zero value work.
checks: go test ./...
judge: go test -v ./...
files:
  go.mod: |
    module tally

    go 1.18
  counter.go: |
    package tally

    type Counter struct {
    	counts map[string]int
    }

    func (c *Counter) Add(key string) {
    	c.counts[key]++
    }

    func (c *Counter) Get(key string) int {
    	return c.counts[key]
    }
  visible_test.go: |
    package tally

    import "testing"

    func TestAdd(t *testing.T) {
    	var c Counter
    	c.Add("a")
    	if c.Get("a") != 1 {
    		t.Error("not counted")
    	}
    }
hidden:
  hidden_test.go: |
    package tally

    import "testing"

    func TestSeveral(t *testing.T) {
    	var c, other Counter
    	for _, key := range []string{"a", "b", "a"} {
    		c.Add(key)
    	}
    	if c.Get("a") != 2 || c.Get("b") != 1 || other.Get("a") != 0 {
    		t.Error("wrong counts")
    	}
    }
fix:
  counter.go: |
    package tally

    type Counter struct {
    	counts map[string]int
    }

    func (c *Counter) Add(key string) {
    	if c.counts == nil {
    		c.counts = map[string]int{}
    	}
    	c.counts[key]++
    }

    func (c *Counter) Get(key string) int {
    	return c.counts[key]
    }
