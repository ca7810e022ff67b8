package explain_test

import (
	"testing"

	"github.com/scimgate/scimgate/internal/explain"
)

func TestTargetsAsPeopleTypeThem(t *testing.T) {
	for typed, want := range map[string]string{
		"Users":            "/Users",
		"/scim/v2/Users/1": "/Users/1",
		"https://id.example.test/tenants/acme/scim/v2/Users?filter=a+eq+%22b%22": "/Users?filter=a+eq+%22b%22",
		`/Users?filter=title eq "#1; 5% Zoë"&count=1`:                            "/Users?filter=title%20eq%20%22%231%3B%205%25%20Zo%C3%AB%22&count=1",
		"/Users?filter=x/scim/v2":                                                "/Users?filter=x/scim/v2",
	} {
		if got := explain.Target(typed); got != want {
			t.Errorf("Target(%q) = %q, want %q", typed, got, want)
		}
	}
}
