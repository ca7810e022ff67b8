package gateway

import (
	"context"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
	"github.com/scimgate/scimgate/scim/filter"
)

// asMe aims each operation at the user whom the credential stands for.
func asMe(operations methods) methods {
	aimed := methods{}
	for method, op := range operations {
		serve := op.serve
		op.serve = func(g *Gateway, ctx context.Context, req *request) (_ response, err error) {
			if req.id, err = req.ownID(ctx); err != nil {
				return response{}, err
			}
			return serve(g, ctx, req)
		}
		aimed[method] = op
	}
	return aimed
}

func (r *request) ownID(ctx context.Context) (string, error) {
	if r.caller.UserName == "" {
		return "", refuse(notImplemented, "This credential stands for no user, so there is no /Me.")
	}
	named := filter.Comparison{
		Path: scim.PathUserName, Attribute: r.collection.Type.Attribute(scim.PathUserName),
		Operator: filter.Equal, Value: scim.String(r.caller.UserName),
	}
	id, isAmbiguous := "", false
	err := r.tenant.backend.Search(ctx, adapters.Query{Kind: scim.User, Filter: named, Returns: scim.Only()}, func(user scim.Resource) {
		id, isAmbiguous = user.ID, isAmbiguous || id != "" && id != user.ID
	})
	switch {
	case err != nil:
		return "", err
	case id == "":
		return "", refuse(noSuchThing, "No user has the userName that this credential stands for.")
	case isAmbiguous:
		return "", refuse(conflict, "Several users have the userName that this credential stands for.")
	default:
		return id, nil
	}
}
