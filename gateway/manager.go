package gateway

import (
	"context"
	"slices"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
)

// namesUnknownManager reports whether the request's change was refused and sets
// a manager who is no user. If so, it counts the manager as ignored.
func (r *request) namesUnknownManager(ctx context.Context, refusal error) bool {
	id, _ := r.change.Attributes.Get(scim.PathManager.Child("value")).(scim.String)
	if adapters.FailureOf(refusal) != adapters.Invalid || id == "" || !slices.Contains(r.change.Changed, scim.PathManager) {
		return false
	}
	if _, err := r.tenant.backend.Get(ctx, scim.User, string(id), scim.Only()); adapters.FailureOf(err) != adapters.NotFound {
		return false
	}
	r.tenant.metrics.Ignored(scim.PathManager.String())
	return true
}

// keepingManager returns the change without its part about the manager.
func keepingManager(change adapters.Change, current scim.Value) adapters.Change {
	change.Attributes.Set(scim.PathManager, current)
	change.Changed = slices.DeleteFunc(change.Changed, func(path scim.Path) bool { return path == scim.PathManager })
	return change
}
