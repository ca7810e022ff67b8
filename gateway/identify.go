package gateway

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/gorilla/mux"

	"github.com/scimgate/scimgate/scim"
)

// handler is the way of a SCIM request, from the credential to the operation.
func (g *Gateway) handler(e endpoint) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		g.exchange(w, r, e, func(ctx context.Context, x *exchange) (_ response, err error) {
			variables, req := mux.Vars(r), x.first
			req.id = unescape(variables["id"])
			if err := g.authenticate(ctx, x); err != nil {
				return response{}, err
			}
			if err := g.findTenant(x, unescape(variables["tenant"])); err != nil {
				return response{}, err
			}
			if version := variables["version"][1:]; version != "2" && version != "2.0" {
				return response{}, scim.Errorf(scim.InvalidVersion, "Only SCIM 2.0 is served, under /scim/v2.")
			}
			if _, err := e.operation(r.Method); err != nil {
				return response{}, err
			}
			if err := req.authorise(); err != nil {
				return response{}, err
			}
			if err := g.admit(ctx, req); err != nil {
				return response{}, err
			}
			if err := g.read(req); err != nil {
				return response{}, err
			}
			return req.operation.serve(g, ctx, req)
		})
	})
}

// unescape cannot fail on a path that net/http has parsed.
func unescape(escaped string) string {
	text, _ := url.PathUnescape(escaped)
	return text
}

func (g *Gateway) authenticate(ctx context.Context, x *exchange) error {
	caller, err := g.resolver.Resolve(x.http.WithContext(ctx))
	switch {
	case err == nil:
		x.caller = caller
		return nil
	case errors.Is(err, ErrNoTenant):
		return refuse(tenantUnclear, "The credential is valid, but names no tenant.").because(err)
	case !errors.Is(err, ErrUnauthenticated):
		return refuse(signInUnavailable, "The credential cannot be checked at present.").because(err)
	}
	if delay := g.failedSignIn(x.http); delay > 0 {
		return refuse(rateLimited, "Too many wrong credentials have come from this address. A valid one is still accepted.").after(delay).because(err)
	}
	return refuse(unauthenticated, "The request has no credential, or one that is wrong or has expired.").because(err)
}

// findTenant takes the tenant from the credential. Path, header and host can only contradict it.
func (g *Gateway) findTenant(x *exchange, inPath string) error {
	scheme, host := g.proxies.origin(x.http)
	x.tenant = g.tenants[x.caller.Tenant]
	hinted, err := g.hintedTenant(x.http, inPath, host)
	switch {
	case err != nil:
		return err
	case x.tenant == nil, hinted != "" && g.tenants[hinted] == nil:
		return refuse(noSuchThing, "There is no such tenant.")
	case hinted != "" && hinted != x.caller.Tenant:
		return refuse(forbidden, "The credential belongs to another tenant than the one that the request is addressed to.")
	}
	if x.baseURL = g.config.PublicURL; x.baseURL == "" {
		x.baseURL = scheme + "://" + host
	}
	if inPath != "" {
		x.baseURL += "/tenants/" + inPath
	}
	x.baseURL += "/scim/v2"
	return nil
}

func (g *Gateway) hintedTenant(r *http.Request, inPath, host string) (string, error) {
	hints := append([]string{inPath}, r.Header.Values(g.config.TenantHeader)...)
	if tenant := g.tenantsByHost[bareHost(host)]; tenant != nil {
		hints = append(hints, tenant.name)
	}
	var hinted string
	for _, hint := range hints {
		switch hint = strings.TrimSpace(hint); {
		case hinted == "":
			hinted = hint
		case hint != "" && hint != hinted:
			return "", refuse(tenantUnclear, "The path, the host name and the tenant header do not name the same tenant.")
		}
	}
	return hinted, nil
}
