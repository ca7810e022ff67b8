package ldap_test

import (
	"testing"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/adaptertest"
	"github.com/scimgate/scimgate/adapters/ldap"
	"github.com/scimgate/scimgate/internal/ldapserver/ad"
	"github.com/scimgate/scimgate/internal/ldapserver/openldap"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/scripted"
)

func TestContract(t *testing.T) {
	onStock := func(t *testing.T) directory.Directory { return stock(t).Fresh(t) }
	for name, test := range map[string]struct {
		dir    func(*testing.T) directory.Directory
		option option
	}{
		"stock":    {dir: onStock},
		"overlays": {dir: func(t *testing.T) directory.Directory { return overlaid(t).Fresh(t) }},
		"memberOf": {
			func(t *testing.T) directory.Directory { return overlaid(t).Fresh(t) },
			func(c *ldap.Config) { c.Groups.UseMemberOf = true },
		},
		"unique names": {onStock, func(c *ldap.Config) { c.Groups.Style = "groupOfUniqueNames" }},
		"POSIX":        {onStock, func(c *ldap.Config) { c.Groups.Style, c.POSIX.Accounts = "posixGroup", true }},
		"demo":         {dir: func(t *testing.T) directory.Directory { return scripted.OpenLDAP(t, openldap.Options{}).Directory }},
		"Samba":        {dir: func(t *testing.T) directory.Directory { return domain(t).Fresh(t) }},
		"scripted AD": {dir: func(t *testing.T) directory.Directory {
			return scripted.AD(t, ad.Options{IgnorePermissive: true, RefusePasswordOnAdd: true}).Directory
		}},
	} {
		t.Run(name, func(t *testing.T) {
			config := configFor(t, test.dir(t))
			if test.option != nil {
				test.option(&config)
			}
			backend := openAll(t, config)[0].Backend
			adaptertest.Run(t, func(*testing.T) adapters.Backend { return backend })
		})
	}
}
