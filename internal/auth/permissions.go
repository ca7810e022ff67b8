package auth

import (
	"maps"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/gateway"
	"github.com/scimgate/scimgate/internal/setting"
)

var permissionWords = map[string]gateway.Permissions{
	"read":          gateway.ReadUsers | gateway.ReadGroups,
	"create":        gateway.CreateUsers | gateway.CreateGroups,
	"update":        gateway.UpdateUsers | gateway.UpdateGroups,
	"delete":        gateway.DeleteUsers | gateway.DeleteGroups,
	"users:read":    gateway.ReadUsers,
	"users:create":  gateway.CreateUsers,
	"users:update":  gateway.UpdateUsers,
	"users:delete":  gateway.DeleteUsers,
	"groups:read":   gateway.ReadGroups,
	"groups:create": gateway.CreateGroups,
	"groups:update": gateway.UpdateGroups,
	"groups:delete": gateway.DeleteGroups,
}

// permissionsOf skips words that it does not know: a token's scope also holds those meant for others.
func permissionsOf(words []string) gateway.Permissions {
	var permissions gateway.Permissions
	for _, word := range words {
		permissions |= permissionWords[word]
	}
	return permissions
}

// withPasswords lets those who may write users also set their passwords.
func withPasswords(permissions gateway.Permissions) gateway.Permissions {
	if permissions&(gateway.CreateUsers|gateway.UpdateUsers) != 0 {
		permissions |= gateway.SetPasswords
	}
	return permissions
}

func (g Grant) words() []string {
	if g.Permissions == nil {
		return []string{"read", "create", "update", "delete"}
	}
	return *g.Permissions
}

func (g Grant) caller(tenant, client string) gateway.Caller {
	permissions := permissionsOf(g.words())
	if g.SetPasswords == nil || *g.SetPasswords {
		permissions = withPasswords(permissions)
	}
	return gateway.Caller{
		Tenant:           tenant,
		Client:           client,
		Permissions:      permissions,
		Limit:            g.RateLimit,
		UnavailableAs429: g.UnavailableAs429,
	}
}

func (g Grant) validate() error {
	var problems setting.Problems
	for _, word := range g.words() {
		if permissionWords[word] == 0 {
			known := slices.Sorted(maps.Keys(permissionWords))
			problems.Add("permissions", "has the unknown word %q; use %s", word, strings.Join(known, ", "))
		}
	}
	problems.Nest("rate_limit", g.RateLimit.Validate())
	return problems.Err()
}
