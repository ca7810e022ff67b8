package store

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/scimgate/scimgate/adapters/rest/internal/field"
	"github.com/scimgate/scimgate/adapters/rest/internal/httpapi"
	"github.com/scimgate/scimgate/adapters/rest/internal/paging"
	"github.com/scimgate/scimgate/internal/setting"
)

// The placeholders of routes.
const (
	idName     = "id"
	memberName = "member"
	// linkName is the id of a membership, where that is a record of its own.
	linkName = "link"
)

var (
	byID = []string{idName}

	listRules    = httpapi.RouteRules{Methods: []string{http.MethodGet}}
	getRules     = httpapi.RouteRules{Methods: []string{http.MethodGet}, Needs: byID}
	createRules  = httpapi.RouteRules{Methods: []string{http.MethodPost, http.MethodPut}}
	updateRules  = httpapi.RouteRules{Methods: []string{http.MethodPut, http.MethodPatch, http.MethodPost}, Needs: byID}
	deleteRules  = httpapi.RouteRules{Methods: []string{http.MethodDelete, http.MethodPost}, Needs: byID}
	addRules     = httpapi.RouteRules{Methods: []string{http.MethodPost, http.MethodPut}, Allows: []string{idName, memberName}}
	removeRules  = httpapi.RouteRules{Methods: []string{http.MethodDelete, http.MethodPost}, Allows: []string{idName, memberName, linkName}}
	findOneRules = httpapi.RouteRules{Methods: []string{http.MethodGet}, Allows: spellingNames}
)

// parser reads the keys of one table, and carries on past faults.
type parser struct {
	// table is "" or ends in a dot.
	table    string
	problems *setting.Problems
	// pager is for lists that have none of their own.
	pager func() paging.Pager
}

func (p parser) within(table string) parser {
	p.table += table + "."
	return p
}

func (p parser) fail(key, format string, args ...any) {
	p.problems.Add(p.table+key, format, args...)
}

func (p parser) note(key string, err error) {
	p.problems.Nest(strings.TrimSuffix(p.table+key, "."), err)
}

func (p parser) route(key, text string, rules httpapi.RouteRules) httpapi.Route {
	route, err := httpapi.ParseRoute(p.table+key, text, rules)
	p.note(key, err)
	return route
}

func (p parser) field(key, text string) field.Path {
	path, err := field.Parse(text)
	p.note(key, err)
	return path
}

// isGiven reports whether the text of a route names an operation, validly or not.
func isGiven(route string) bool {
	return route != "" && route != "none"
}

// listing is a [Listing] that is ready for use.
type listing struct {
	table string
	route httpapi.Route
	items field.Path
	pager paging.Pager
	id    field.Path
}

func (p parser) listing(config Listing, rules httpapi.RouteRules) listing {
	l := listing{
		table: p.table,
		route: p.route("list", config.List, rules),
		items: p.field("list_field", config.ListField),
		id:    p.field("id_field", cmp.Or(config.IDField, "id")),
	}
	if config.Paging != nil {
		var err error
		l.pager, err = paging.New(p.table+"paging", *config.Paging)
		p.note("paging", err)
	} else if l.route.Exists() {
		l.pager = p.pager()
	}
	return l
}
