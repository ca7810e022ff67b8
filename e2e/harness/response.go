package harness

import (
	"encoding/json"
	"net/http"
	"strconv"
	"strings"
	"testing"
)

// Response is an answer, read in full.
type Response struct {
	JSON
	Status  int
	Header  http.Header
	Body    string
	request string
}

// Is ends the test unless the response has the status.
func (r Response) Is(status int) Response {
	r.t.Helper()
	if r.Status != status {
		r.t.Fatalf("%s: got %d, want %d: %.2000s", r.request, r.Status, status, r.Body)
	}
	return r
}

// JSON is a parsed document. A path into it is like "name.givenName" or "emails.0.value".
// The step "*" stands for each element of a list, and a key may hold dots, as a URN does.
type JSON struct {
	Value any
	t     testing.TB
}

// ParseJSON ends the test unless text is JSON.
func ParseJSON(t testing.TB, text string) JSON {
	t.Helper()
	document := JSON{t: t}
	if err := json.Unmarshal([]byte(text), &document.Value); err != nil {
		t.Fatalf("%v in %.2000s", err, text)
	}
	return document
}

// ID returns the id of a resource.
func (j JSON) ID() string {
	return j.Text("id")
}

// Text returns the string at path, another value as JSON, or "" if there is none.
func (j JSON) Text(path string) string {
	return strings.Join(j.Texts(path), ",")
}

// Texts is [JSON.Text] for each value at a path with "*".
func (j JSON) Texts(path string) []string {
	var texts []string
	for _, value := range walk(j.Value, path) {
		text, ok := value.(string)
		if !ok {
			encoded, _ := json.Marshal(value) // It came from JSON.
			text = string(encoded)
		}
		texts = append(texts, text)
	}
	return texts
}

// Has fails the test unless [JSON.Text] is want.
func (j JSON) Has(path, want string) JSON {
	j.t.Helper()
	if got := j.Text(path); got != want {
		j.t.Errorf("%s is %q, want %q, in %.2000s", path, got, want, j.Text(""))
	}
	return j
}

func walk(value any, path string) (found []any) {
	if path == "" {
		return []any{value}
	}
	step := func(name string, inner any) {
		if rest, ok := strings.CutPrefix(path+".", name+"."); ok {
			found = append(found, walk(inner, strings.TrimSuffix(rest, "."))...)
		}
	}
	switch value := value.(type) {
	case map[string]any:
		for name, inner := range value {
			step(name, inner)
		}
	case []any:
		for i, inner := range value {
			step(strconv.Itoa(i), inner)
			step("*", inner)
		}
	}
	return found
}
