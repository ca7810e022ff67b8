package e2e_test

import (
	"reflect"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
)

func TestExplainShowsTheCallsAndWritesNothing(t *testing.T) {
	const password = "Never-shown-1815"
	dir := harness.Stock(t).Fresh(t)
	gateway := harness.Start(t, harness.LDAPTenant("inner", dir, "")+"write_passwords = true")
	ada := gateway.Tenant("inner").Post("/Users", `{"userName": "ada", "password": %s}`, password).Is(201).ID()
	group := gateway.Tenant("inner").Post("/Groups", `{"displayName": "Staff"}`).Is(201).ID()
	file := harness.ConfigFile(t, harness.LDAPTenant("ldap", dir, "")+"write_passwords = true"+restTenant("rest", gateway.Client("").Base)+"write_passwords = true")
	before := dir.Search(t, "(objectClass=*)")

	grace := harness.Format(`{"schemas": ["urn:ietf:params:scim:schemas:core:2.0:User"], "userName": "grace", "password": %s}`, password)
	for _, test := range []struct {
		tenant, method, path, body string
		code                       int
		want                       []string
	}{
		{"ldap", "get", `/Users?filter=userName eq "a*(b)"`, "", 0, []string{`(uid=a\2a\28b\29)`, dir.UsersDN, "200 OK", `"totalResults": 0`}},
		{"ldap", "POST", "/scim/v2/Users", grace, 0, []string{"dn: uid=grace," + dir.UsersDN, "changetype: add", "not sent", "201 Created"}},
		{"ldap", "PATCH", "/Users/" + ada, harness.PatchBody(`{"op": "add", "value": {"title": "Lead", "active": false}}`), 0, []string{"changetype: modify", "title: Lead"}},
		{"ldap", "PATCH", "/Users/" + ada, harness.PatchBody(`{"op": "add", "value": {"userName": "lovelace"}}`), 0, []string{"newrdn: uid=lovelace"}},
		{"ldap", "PATCH", "/Groups/" + group, harness.PatchBody(`{"op": "add", "path": "members", "value": [{"value": %s}]}`, ada), 0, []string{"member: uid=ada,"}},
		{"ldap", "DELETE", "/Users/" + ada, "", 0, []string{"changetype: delete", "204 No Content"}},
		{"ldap", "POST", "/Users", strings.Replace(grace, "grace", "ada", 1), 1, []string{"409 Conflict", "uniqueness"}},
		{"ldap", "GET", "/Users?filter=userName is ada", "", 1, []string{"invalidFilter"}},
		{"rest", "POST", "/Users", grace, 0, []string{"POST ", "/scim/v2/Users", "grace", "not sent", "201 Created"}},
		{"rest", "DELETE", "/Users/" + ada, "", 0, []string{"DELETE ", "/scim/v2/Users/" + ada}},
		{"nobody", "GET", "/Users", "", 1, []string{"--tenant must be one of ldap, rest"}},
	} {
		result := harness.Run(t, test.body, "explain", "--config", file, "--tenant", test.tenant, test.method, test.path, "--data", "@-")
		printed := result.Stdout + result.Stderr
		if result.Code != test.code {
			t.Errorf("%s %s exits with %d:\n%s", test.method, test.path, result.Code, printed)
		}
		expectContains(t, printed, test.want...)
		for _, secret := range []string{password, dir.BindPassword, harness.Token("inner"), "SSHA"} {
			if strings.Contains(printed, secret) {
				t.Errorf("%s is shown in:\n%s", secret, printed)
			}
		}
	}
	if after := dir.Search(t, "(objectClass=*)"); !reflect.DeepEqual(before, after) {
		t.Error("the directory has changed")
	}
}
