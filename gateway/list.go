package gateway

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"strconv"
	"strings"

	"github.com/scimgate/scimgate/internal/intake"
	"github.com/scimgate/scimgate/internal/paging"
	"github.com/scimgate/scimgate/scim"
)

// list serves GET of a collection, or of the root for all of them.
func (g *Gateway) list(ctx context.Context, req *request) (response, error) {
	q, err := g.newQuery(req)
	if err != nil {
		return response{}, err
	}
	turn := g.pageByIndex
	if _, ok := req.parameters["cursor"]; ok {
		turn = g.pageByCursor
	}
	page, position, err := turn(ctx, q.listing(), req.parameters)
	if err != nil {
		return response{}, err
	}
	resources := make(scim.List, len(page.Items))
	for i, item := range page.Items {
		source := q.sources[item.Source]
		resources[i], _ = req.render(source.collection, item.Resource, source.view)
	}
	body := listResponse(resources, page.Total)
	maps.Copy(body, position)
	return response{status: http.StatusOK, body: body}, nil
}

// search serves POST /.search, which is a list with its parameters in the body.
func (g *Gateway) search(ctx context.Context, req *request) (response, error) {
	message, ok := req.body.(scim.Object)
	if !ok {
		return response{}, scim.Errorf(scim.InvalidSyntax, "The body must be a JSON object: a SearchRequest.")
	}
	for name := range knownParameters {
		value, _ := intake.Member(message, name)
		var parts []string
		for _, element := range scim.Elements(value) {
			switch element := element.(type) {
			case scim.String:
				parts = append(parts, string(element))
			case scim.Number:
				parts = append(parts, string(element))
			default:
				return response{}, scim.Errorf(scim.InvalidSyntax, "%s must be a string or a number.", name)
			}
		}
		if value != nil {
			req.parameters[name] = strings.Join(parts, ",")
		}
	}
	return g.list(ctx, req)
}

// pageByIndex brings values that are out of range into it, as RFC 7644 asks.
func (g *Gateway) pageByIndex(ctx context.Context, listing paging.Listing, p parameters) (_ paging.Page, position scim.Object, _ error) {
	startIndex, ok := p.integer("startindex", 1)
	if !ok {
		return paging.Page{}, nil, scim.Errorf(scim.InvalidValue, "startIndex must be a whole number.")
	}
	count, ok := p.integer("count", g.config.Limits.DefaultPageSize)
	if !ok {
		return paging.Page{}, nil, scim.Errorf(scim.InvalidValue, "count must be a whole number.")
	}
	startIndex = max(startIndex, 1)
	page, err := g.pager.ByIndex(ctx, listing, startIndex, min(count, g.config.Limits.MaxPageSize))
	return page, scim.Object{"startIndex": number(startIndex)}, err
}

// pageByCursor follows RFC 9865.
func (g *Gateway) pageByCursor(ctx context.Context, listing paging.Listing, p parameters) (_ paging.Page, position scim.Object, _ error) {
	unsaid := g.config.Limits.DefaultPageSize
	if p["cursor"] != "" {
		unsaid = paging.SameCount
	}
	count, ok := p.integer("count", unsaid)
	if !ok || count > g.config.Limits.MaxPageSize {
		return paging.Page{}, nil, scim.Errorf(scim.InvalidCount, "count must be a whole number from 0 to the limit of %d.", g.config.Limits.MaxPageSize)
	}
	if startIndex, ok := p.integer("startindex", 1); !ok || startIndex > 1 {
		return paging.Page{}, nil, scim.Errorf(scim.InvalidValue, "Page by startIndex or by cursor, not by both.")
	}
	page, err := g.pager.ByCursor(ctx, listing, p["cursor"], count)
	if page.NextCursor != "" {
		position = scim.Object{"nextCursor": scim.String(page.NextCursor)}
	}
	return page, position, err
}

// integer takes a negative number for 0, and a huge one for merely large.
func (p parameters) integer(name string, unsaid int) (_ int, ok bool) {
	text := strings.TrimSpace(p[name])
	if text == "" {
		return unsaid, true
	}
	n, err := strconv.ParseInt(text, 10, 32)
	return int(max(n, 0)), err == nil || errors.Is(err, strconv.ErrRange)
}
