package gateway

import (
	"context"

	"github.com/scimgate/scimgate/scim"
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
	switch ids, err := r.idsWith(ctx, scim.PathUserName, scim.String(r.caller.UserName)); {
	case err != nil:
		return "", err
	case len(ids) == 0:
		return "", refuse(noSuchThing, "No user has the userName that this credential stands for.")
	case len(ids) > 1:
		return "", refuse(conflict, "Several users have the userName that this credential stands for.")
	default:
		return ids[0], nil
	}
}
