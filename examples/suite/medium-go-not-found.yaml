prompt: |
  Status gives 500 for a row that does not exist, and should give 404. Callers of Load and Title must be able
  to tell that case from other errors with errors.Is. Error messages stay as they are.
checks: go test ./...
judge: go test -v ./...
files:
  go.mod: |
    module shop

    go 1.18
  store.go: |
    package shop

    import (
    	"errors"
    	"fmt"
    )

    var ErrNotFound = errors.New("not found")

    func Load(rows map[int]string, id int) (string, error) {
    	if id < 0 {
    		return "", errors.New("index not found")
    	}
    	row, ok := rows[id]
    	if !ok {
    		return "", fmt.Errorf("row %d: %v", id, ErrNotFound)
    	}
    	return row, nil
    }
  service.go: |
    package shop

    import "fmt"

    func Title(rows map[int]string, id int) (string, error) {
    	row, err := Load(rows, id)
    	if err != nil {
    		return "", fmt.Errorf("title: %v", err)
    	}
    	return row, nil
    }
  status.go: |
    package shop

    func Status(rows map[int]string, id int) int {
    	_, err := Title(rows, id)
    	switch {
    	case err == nil:
    		return 200
    	case err == ErrNotFound:
    		return 404
    	}
    	return 500
    }
  visible_test.go: |
    package shop

    import "testing"

    func TestMissing(t *testing.T) {
    	if got := Status(nil, 1); got != 404 {
    		t.Errorf("got %d", got)
    	}
    }
hidden:
  hidden_test.go: |
    package shop

    import (
    	"errors"
    	"testing"
    )

    func TestWrapped(t *testing.T) {
    	_, err := Title(nil, 7)
    	if !errors.Is(err, ErrNotFound) || err.Error() != "title: row 7: not found" {
    		t.Errorf("got %v", err)
    	}
    }

    func TestOthers(t *testing.T) {
    	if Status(nil, -1) != 500 || Status(map[int]string{1: "a"}, 1) != 200 {
    		t.Error("another status changed")
    	}
    }
fix:
  store.go: |
    package shop

    import (
    	"errors"
    	"fmt"
    )

    var ErrNotFound = errors.New("not found")

    func Load(rows map[int]string, id int) (string, error) {
    	if id < 0 {
    		return "", errors.New("index not found")
    	}
    	row, ok := rows[id]
    	if !ok {
    		return "", fmt.Errorf("row %d: %w", id, ErrNotFound)
    	}
    	return row, nil
    }
  service.go: |
    package shop

    import "fmt"

    func Title(rows map[int]string, id int) (string, error) {
    	row, err := Load(rows, id)
    	if err != nil {
    		return "", fmt.Errorf("title: %w", err)
    	}
    	return row, nil
    }
  status.go: |
    package shop

    import "errors"

    func Status(rows map[int]string, id int) int {
    	_, err := Title(rows, id)
    	switch {
    	case err == nil:
    		return 200
    	case errors.Is(err, ErrNotFound):
    		return 404
    	}
    	return 500
    }
