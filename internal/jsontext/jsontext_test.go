package jsontext_test

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/scimgate/scimgate/internal/jsontext"
	"github.com/scimgate/scimgate/scim"
)

func TestRoundTripIsExactAndOrdered(t *testing.T) {
	value, err := jsontext.Parse([]byte(` {"meta": {}, "b": [1e3, 12345678901234567890, null, true], "id": "\ud83d\ude00\\ud83d", "a": "\"[<\n", "schemas": []} `), 2)
	if err != nil {
		t.Fatal(err)
	}
	want := `{"schemas":[],"id":"😀\\ud83d","a":"\"[\u003c\n","b":[1e3,12345678901234567890,null,true],"meta":{}}`
	if got := string(jsontext.Append(nil, value)); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestFaultsSayWhere(t *testing.T) {
	for text, words := range map[string]string{
		"":                      "empty",
		"{\n \"é\": 1,\n}":      "line 3, column 1",
		`{"a": [1, 2`:           "ends too early, at line 1, column 12",
		`{} {}`:                 "more text follows the value at line 1, column 4",
		`[[[[]]]]`:              "limit of 3 levels at line 1, column 4",
		`{"a": "\ud83d"}`:       "line 1, column 8 is half of a surrogate pair",
		`{"a": "\ude00\ud83d"}`: "half of a surrogate pair",
	} {
		if _, err := jsontext.Parse([]byte(text), 3); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%q: got %v, want %q", text, err, words)
		}
	}
}

func FuzzRoundTrip(f *testing.F) {
	f.Add(`{"a": [1.5, "\u0000\\\"é", {"b": null}], "c": false}`)
	f.Fuzz(func(t *testing.T, text string) {
		value, err := jsontext.Parse([]byte(text), 32)
		if err != nil || !utf8.ValidString(text) {
			return
		}
		if again, err := jsontext.Parse(jsontext.Append(nil, value), 32); err != nil || !scim.Equal(value, again) {
			t.Fatalf("%#v reads back as %#v, %v", value, again, err)
		}
	})
}
