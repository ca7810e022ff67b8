package gateway

import (
	"context"
	"errors"
	"strings"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/mapping"
	"github.com/scimgate/scimgate/internal/quota"
	"github.com/scimgate/scimgate/scim"
)

// reserve makes room for the resource that the request creates. The caller passes the outcome of that to done.
func (r *request) reserve(ctx context.Context) (done func(error), err error) {
	settle, err := r.collection.quota.Reserve(ctx)
	plural := strings.ToLower(endpointOf(r.endpoint.kind))
	if errors.Is(err, quota.ErrReached) {
		if err := r.refuseTakenName(ctx); err != nil {
			return nil, err
		}
		return nil, refuse(forbidden, "The tenant has reached its quota of %d %s. Delete some, or raise max_%[2]s.", r.collection.maxCount, plural)
	}
	if adapters.FailureOf(err) == adapters.TooMany {
		return nil, refuse(internalError, "The backend's size limit keeps the gateway from counting the %s for max_%[1]s. Lift that limit, or drop the quota.", plural).because(err)
	}
	return func(err error) { settle(mayHaveApplied(err)) }, err
}

// refuseTakenName answers in the backend's place. A client that creates first, and
// searches only after a 409, could otherwise never match and disable who is there.
func (r *request) refuseTakenName(ctx context.Context) error {
	path := mapping.NamePath(r.endpoint.kind)
	ids, err := r.idsWith(ctx, path, r.change.Attributes.Get(path))
	if len(ids) > 0 {
		return scim.Errorf(scim.Uniqueness, "%s is already taken by another %s.", path, strings.ToLower(string(r.endpoint.kind)))
	}
	return err
}
