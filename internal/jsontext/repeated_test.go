package jsontext_test

import (
	"fmt"
	"testing"

	"github.com/scimgate/scimgate/internal/jsontext"
)

func TestANameWithTwoValuesIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		`{"a": "x:\":", "b": [{"a": 1}, {"a": 2}]}`:       "<nil>",
		`{"a": [1e999], "a":[1e999]}`:                     "<nil>",
		`[{"b": {"active": false, "\u0061ctive": true}}]`: `"active" is given a second, different value at line 1, column 39`,
	} {
		parsed, err := jsontext.Parse([]byte(text), 4)
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprint(jsontext.CheckUnambiguous([]byte(text), parsed)); got != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}
