prompt: |
  Max in max.go returns the smaller number. Fix it.
checks: go test ./...
judge: go test -v ./...
files:
  go.mod: |
    module numbers

    go 1.18
  max.go: |
    package numbers

    func Max(a, b int) int {
    	if a < b {
    		return a
    	}
    	return b
    }
  visible_test.go: |
    package numbers

    import "testing"

    func TestMax(t *testing.T) {
    	if got := Max(1, 2); got != 2 {
    		t.Errorf("Max(1, 2) = %d", got)
    	}
    }
hidden:
  hidden_test.go: |
    package numbers

    import "testing"

    func TestEitherOrder(t *testing.T) {
    	if Max(5, -1) != 5 || Max(-7, -2) != -2 || Max(3, 3) != 3 {
    		t.Error("not the larger number")
    	}
    }
fix:
  max.go: |
    package numbers

    func Max(a, b int) int {
    	if a > b {
    		return a
    	}
    	return b
    }
