package gateway

import (
	"strings"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
)

// permissionsNeeded gives, for each backend operation, its word in the configuration and its permissions.
var permissionsNeeded = map[adapters.Operation]struct {
	word          string
	users, groups Permissions
}{
	adapters.OpGet:    {"read", ReadUsers, ReadGroups},
	adapters.OpSearch: {"read", ReadUsers, ReadGroups},
	adapters.OpCreate: {"create", CreateUsers, CreateGroups},
	adapters.OpUpdate: {"update", UpdateUsers, UpdateGroups},
	adapters.OpDelete: {"delete", DeleteUsers, DeleteGroups},
}

func (c Caller) may(operation adapters.Operation, kind scim.Kind) bool {
	needed := permissionsNeeded[operation]
	if kind == scim.Group {
		return c.Permissions&needed.groups != 0
	}
	return c.Permissions&needed.users != 0
}

// authorise finds the request's collection, and checks that the credential and the backend allow the operation on it.
func (r *request) authorise() error {
	kind, needs := r.endpoint.kind, r.operation.needs
	if kind == "" {
		return nil
	}
	plural := strings.ToLower(endpointOf(kind))
	r.collection = r.tenant.collection(kind)
	switch {
	case !r.caller.may(needs, kind):
		return refuse(forbidden, "This credential has no permission to %s %s.", permissionsNeeded[needs].word, plural)
	case r.collection == nil:
		return refuse(notImplemented, "This tenant's backend has no %s.", plural)
	case !r.collection.supports(needs):
		return refuse(notImplemented, "This tenant's backend cannot %s %s.", needs, plural)
	default:
		return nil
	}
}
