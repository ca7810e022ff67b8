package harness

import (
	"fmt"
	"strings"

	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

// Stock and Overlaid are OpenLDAP servers that all tests share. A test takes its own OUs with Fresh.
var (
	Stock    = slapd.Shared(slapd.Options{})
	Overlaid = slapd.Shared(slapd.Options{Overlays: slapd.Usual(), Lockout: true})
)

// Token is the bearer token that [Tenant] gives a tenant.
func Token(tenant string) string {
	return "token-of-" + tenant + "-0123456789abcdef"
}

// Tenant writes the table of a tenant, with further keys, and one credential named "idp".
// It lacks a backend.
func Tenant(name, keys string) string {
	return fmt.Sprintf(`
[tenants.%[1]s]
%[2]s
[[tenants.%[1]s.credentials]]
name = "idp"
token = %[3]q
`, name, keys, Token(name))
}

// LDAPTenant is [Tenant] on an OpenLDAP directory.
// The text ends inside the ldap table, so more of its keys can be appended.
func LDAPTenant(name string, dir directory.Directory, keys string) string {
	return Tenant(name, keys) + LDAP(name, "openldap", dir, dir.URL)
}

// LDAP writes the ldap table of a tenant.
func LDAP(tenant, preset string, dir directory.Directory, urls ...string) string {
	var list strings.Builder
	for _, url := range urls {
		fmt.Fprintf(&list, "%q,", url)
	}
	return fmt.Sprintf(`
[tenants.%s.ldap]
preset = %q
urls = [%s]
ca_file = %q
bind_dn = %q
bind_password = %q
users_dn = %q
groups_dn = %q
`, tenant, preset, list.String(), dir.CA.File, dir.BindDN, dir.BindPassword, dir.UsersDN, dir.GroupsDN)
}
