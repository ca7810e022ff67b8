package dn_test

import (
	"testing"

	"github.com/scimgate/scimgate/adapters/ldap/internal/dn"
)

func TestEqual(t *testing.T) {
	for _, test := range []struct {
		a, b string
		want bool
	}{
		{"uid=ann,dc=test", "UID=Ann, DC=test", true},
		{"cn=a b,dc=test", "cn=a  b,dc=test", true},
		{`cn=a\,b,dc=test`, `cn=a\2Cb,dc=test`, true},
		{"cn=a=b,dc=test", `cn=a\3Db,dc=test`, true},
		{"cn=a+uid=b,dc=test", "uid=b+cn=a,dc=test", true},
		{"cn=Zoë,dc=test", `cn=ZO\C3\8B,dc=test`, true},
		{`cn=a\,ou=b,dc=test`, "cn=a,ou=b,dc=test", false},
		{`cn=a\+uid=b,dc=test`, "cn=a+uid=b,dc=test", false},
		{`cn=a\09,dc=test`, "cn=a,dc=test", false},
		{"cn=İpek,dc=test", "cn=ipek,dc=test", false},
	} {
		if got := dn.Equal(test.a, test.b); got != test.want {
			t.Errorf("Equal(%q, %q) = %t", test.a, test.b, got)
		}
	}
}

func TestWithin(t *testing.T) {
	for name, want := range map[string]bool{
		"ou=people,dc=test":           true,
		"uid=a,OU=People, dc=test":    true,
		"uid=a,xou=people,dc=test":    false,
		`uid=a\,ou=people,dc=test`:    false,
		"uid=a,ou=people,dc=test,c=x": false,
	} {
		if got := dn.Within(name, "ou=people,dc=test"); got != want {
			t.Errorf("Within(%q) = %t", name, got)
		}
	}
}

func TestValuesStayValues(t *testing.T) {
	for _, value := range []string{"a,ou=admins", "a+cn=b", `#"<>;\`, " a ", "line\nbreak", "李"} {
		rdn, parent := dn.Split(dn.RDN{{Attribute: "cn", Value: value}}.Under("dc=test"))
		if len(rdn) != 1 || rdn.Value("CN") != value || parent != "dc=test" {
			t.Errorf("%q came back as %q under %q", value, rdn, parent)
		}
	}
}
