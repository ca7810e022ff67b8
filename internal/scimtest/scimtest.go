// Package scimtest lets tests write SCIM values as JSON.
package scimtest

import (
	"errors"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/scimgate/scimgate/internal/jsontext"
	"github.com/scimgate/scimgate/scim"
)

// Expand spells out ENT, the enterprise extension's URN.
func Expand(text string) string {
	return strings.ReplaceAll(text, "ENT", scim.EnterpriseUserURN)
}

// Value parses JSON in which ENT stands for the enterprise extension's URN.
func Value(t testing.TB, text string) scim.Value {
	t.Helper()
	value, err := jsontext.Parse([]byte(Expand(text)), 64)
	if err != nil {
		t.Fatalf("the test's own JSON is wrong: %v\n%s", err, text)
	}
	return value
}

// Object is [Value] for an object.
func Object(t testing.TB, text string) scim.Object {
	t.Helper()
	object, ok := Value(t, text).(scim.Object)
	if !ok {
		t.Fatalf("the test's own JSON is no object: %s", text)
	}
	return object
}

// Equal fails the test unless got is the value that want spells.
func Equal(t testing.TB, got scim.Value, want string) {
	t.Helper()
	if wanted := Value(t, want); !scim.Equal(wanted, got) {
		t.Errorf("(-want +got):\n%s", cmp.Diff(wanted, got))
	}
}

// Fault fails the test unless err is of the SCIM type, and its detail has the words.
func Fault(t testing.TB, err error, errorType scim.ErrorType, words string) {
	t.Helper()
	fault, ok := errors.AsType[*scim.Error](err)
	if !ok || fault.Type != errorType || !strings.Contains(fault.Detail, Expand(words)) {
		t.Errorf("got the error %#v, want %s with %q", err, errorType, words)
	}
}
