prompt: |
  Merge should return the spans in order, with those that overlap or touch joined, and should leave its argument
  as it was. It does none of this reliably. Fix it.
checks: go test ./...
judge: go test -v ./...
files:
  go.mod: |
    module spans

    go 1.18
  merge.go: |
    package spans

    type Span struct{ Start, End int }

    func Merge(spans []Span) []Span {
    	merged := spans[:1]
    	for _, span := range spans[1:] {
    		if last := &merged[len(merged)-1]; span.Start < last.End {
    			last.End = span.End
    		} else {
    			merged = append(merged, span)
    		}
    	}
    	return merged
    }
  visible_test.go: |
    package spans

    import (
    	"reflect"
    	"testing"
    )

    func TestTouching(t *testing.T) {
    	if got := Merge([]Span{{1, 2}, {2, 3}}); !reflect.DeepEqual(got, []Span{{1, 3}}) {
    		t.Errorf("got %v", got)
    	}
    }
hidden:
  hidden_test.go: |
    package spans

    import (
    	"reflect"
    	"testing"
    )

    func TestUnsortedAndNested(t *testing.T) {
    	given := []Span{{8, 9}, {1, 6}, {2, 3}}
    	if got := Merge(given); !reflect.DeepEqual(got, []Span{{1, 6}, {8, 9}}) {
    		t.Errorf("got %v", got)
    	}
    	if !reflect.DeepEqual(given, []Span{{8, 9}, {1, 6}, {2, 3}}) {
    		t.Errorf("the argument became %v", given)
    	}
    }

    func TestNone(t *testing.T) {
    	if got := Merge(nil); len(got) != 0 {
    		t.Errorf("got %v", got)
    	}
    }
fix:
  merge.go: |
    package spans

    import "sort"

    type Span struct{ Start, End int }

    func Merge(spans []Span) (merged []Span) {
    	sorted := append([]Span(nil), spans...)
    	sort.Slice(sorted, func(i, j int) bool { return sorted[i].Start < sorted[j].Start })
    	for _, span := range sorted {
    		if last := len(merged) - 1; last < 0 || span.Start > merged[last].End {
    			merged = append(merged, span)
    		} else if span.End > merged[last].End {
    			merged[last].End = span.End
    		}
    	}
    	return merged
    }
