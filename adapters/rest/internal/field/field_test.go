package field_test

import (
	"testing"

	"github.com/scimgate/scimgate/adapters/rest/internal/field"
	"github.com/scimgate/scimgate/internal/jsontext"
	"github.com/scimgate/scimgate/scim"
)

func parseJSON(t *testing.T, text string) scim.Value {
	t.Helper()
	value, err := jsontext.Parse([]byte(text), 10)
	if err != nil {
		t.Fatal(err)
	}
	return value
}

func TestSetChangesOnePlaceAndLeavesItsArgument(t *testing.T) {
	for _, test := range []struct{ path, before, value, after string }{
		{`a.b`, `{}`, `1`, `{"a":{"b":1}}`},
		{`a.b`, `{}`, `null`, `{}`},
		{`a.b`, `{"a":{"b":1,"c":2}}`, `null`, `{"a":{"b":null,"c":2}}`},
		{`a\.b`, `{"a":{"b":1}}`, `2`, `{"a":{"b":1},"a.b":2}`},
		{`a[]`, `{"a":[1]}`, `[]`, `{"a":[]}`},
		{`a[].v`, `{"a":[{"v":1},{"w":0},{"v":2,"w":0}]}`, `[2,3]`, `{"a":[{"v":2,"w":0},{"v":3},{"w":0}]}`},
		{`a[k=x].v`, `{"a":[{"k":"y","v":1}]}`, `2`, `{"a":[{"k":"y","v":1},{"k":"x","v":2}]}`},
		{`a[k=x].v`, `{"a":[{"k":"X","v":1,"w":0}]}`, `null`, `{"a":[{"k":"X","v":null,"w":0}]}`},
		{`a[k=x].v`, `{"a":[{"k":"x","v":1},{"k":"y"}]}`, `null`, `{"a":[{"k":"y"}]}`},
		{`a[main=true].v`, `{}`, `1`, `{"a":[{"main":true,"v":1}]}`},
	} {
		path, err := field.Parse(test.path)
		if err != nil {
			t.Fatal(err)
		}
		before, value := parseJSON(t, test.before).(scim.Object), parseJSON(t, test.value)
		after := path.Set(before, value)
		if !scim.Equal(after, parseJSON(t, test.after)) || !scim.Equal(path.Get(after), value) || !scim.Equal(before, parseJSON(t, test.before)) {
			t.Errorf("%s = %s in %s: got %s, want %s; the argument is now %s",
				test.path, test.value, test.before, jsontext.Append(nil, after), test.after, jsontext.Append(nil, before))
		}
	}
}

func TestMalformedPathsAreRefused(t *testing.T) {
	for _, text := range []string{".", ".a", "a.", "a..b", "a[", "a[0]", "a[k=x]", "a[]b", "[]", `a\`} {
		if _, err := field.Parse(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}
