package ldap

import (
	"crypto/sha256"
	"fmt"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/scimgate/scimgate/adapters/ldap/internal/preset"
	"github.com/scimgate/scimgate/internal/mapping"
	"github.com/scimgate/scimgate/scim"
)

// userMappings holds the latest mappings by a digest of their rules. Each takes 30 KB, and most tenants have the same.
var userMappings, _ = lru.New[[sha256.Size]byte, *mapping.Mapping](32)

// newMapping shares only users' mappings, as [mapping.ConfineMembers] changes those of groups.
func newMapping(kind scim.Kind, base, tenant mapping.Config) (*mapping.Mapping, error) {
	if kind != scim.User {
		return mapping.New(kind, base, tenant, preset.Syntax)
	}
	rules := sha256.Sum256(fmt.Appendf(nil, "%#v %#v", base, tenant))
	if known, ok := userMappings.Get(rules); ok {
		return known, nil
	}
	made, err := mapping.New(kind, base, tenant, preset.Syntax)
	if err == nil {
		userMappings.Add(rules, made)
	}
	return made, err
}
