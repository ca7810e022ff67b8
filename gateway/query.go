package gateway

import (
	"slices"
	"strconv"
	"strings"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/projection"
	"github.com/scimgate/scimgate/scim"
	"github.com/scimgate/scimgate/scim/filter"
)

// query is a list request, parsed for each collection that it searches.
type query struct {
	*request
	sources    []source
	descending bool
}

type source struct {
	collection *collection
	filter     filter.Expr
	view       projection.Projection
	sortPath   scim.Path
	// sortAttribute is nil if there is no sortBy, or only another collection has it.
	sortAttribute *scim.Attribute
}

func (g *Gateway) newQuery(req *request) (*query, error) {
	collections, err := req.searchable()
	if err != nil {
		return nil, err
	}
	order := strings.ToLower(req.parameters["sortorder"])
	if order != "" && order != "ascending" && order != "descending" {
		return nil, scim.Errorf(scim.InvalidValue, `sortOrder must be "ascending" or "descending".`)
	}
	q := &query{request: req, descending: order == "descending"}
	for _, c := range collections {
		s := source{collection: c, view: req.view(c)}
		if s.filter, err = req.filterFor(c, g.config.Limits.filter()); err != nil {
			return nil, err
		}
		q.sources = append(q.sources, s)
	}
	return q, q.resolveSort(strings.TrimSpace(req.parameters["sortby"]))
}

// searchable returns the endpoint's collection or, at the root, all that the caller may read.
func (r *request) searchable() ([]*collection, error) {
	if r.collection != nil {
		return []*collection{r.collection}, nil
	}
	collections := slices.DeleteFunc(slices.Clone(r.tenant.collections), func(c *collection) bool {
		return !r.caller.may(adapters.OpSearch, c.Type.Kind)
	})
	if len(collections) == 0 {
		return nil, refuse(forbidden, "This credential has no permission to read.")
	}
	if collections = slices.DeleteFunc(collections, func(c *collection) bool { return !c.supports(adapters.OpSearch) }); len(collections) == 0 {
		return nil, refuse(notImplemented, "This tenant's backend cannot search.")
	}
	return collections, nil
}

func (r *request) filterFor(c *collection, limits filter.Limits) (filter.Expr, error) {
	text := r.parameters["filter"]
	if strings.TrimSpace(text) == "" {
		return nil, nil
	}
	var others []*scim.ResourceType
	for _, other := range r.tenant.collections {
		if r.collection == nil && other != c {
			others = append(others, other.Type)
		}
	}
	return filter.Parse(text, c.Type, limits, others...)
}

func (q *query) resolveSort(sortBy string) error {
	if sortBy == "" {
		return nil
	}
	found := false
	for i := range q.sources {
		s := &q.sources[i]
		path, attribute := s.collection.Type.Resolve(sortBy)
		known, knownAttribute := s.collection.schema.Known.Resolve(sortBy)
		if knownAttribute != nil && knownAttribute.Returned == scim.ReturnedNever {
			return scim.Errorf(scim.Sensitive, "Results cannot be sorted by %s.", known)
		}
		if attribute != nil && attribute.Type == scim.TypeComplex {
			path, attribute = path.Child("value"), attribute.Sub("value")
		}
		s.sortPath, s.sortAttribute = path, attribute
		found = found || attribute != nil
	}
	if !found {
		return scim.Errorf(scim.InvalidValue, "sortBy must name a mapped attribute with a simple value, and %.100q is none.", sortBy)
	}
	return nil
}

// identity is the same for two requests exactly if their pages can continue each other.
func (q *query) identity() string {
	parts := []string{strconv.FormatBool(q.descending)}
	for _, s := range q.sources {
		parts = append(parts, string(s.collection.Type.Kind), s.sortPath.String())
	}
	return strings.Join(append(parts, q.parameters["filter"]), " ")
}

// identifiers are the attributes that clients look a resource up by.
var identifiers = map[scim.Kind][]scim.Path{
	scim.User:  {scim.PathID, scim.PathExternalID, scim.PathUserName, {Name: "emails", Sub: "value"}},
	scim.Group: {scim.PathID, scim.PathExternalID, scim.PathDisplayName},
}

// isLookup reports whether a filter can match only a handful of resources.
func isLookup(kind scim.Kind, expr filter.Expr) bool {
	narrow := func(term filter.Expr) bool { return isLookup(kind, term) }
	switch expr := expr.(type) {
	case filter.Comparison:
		return expr.Operator == filter.Equal && slices.Contains(identifiers[kind], expr.Path)
	case filter.Element:
		return narrow(expr.Where)
	case filter.And:
		return slices.ContainsFunc(expr, narrow)
	case filter.Or:
		return !slices.ContainsFunc(expr, func(term filter.Expr) bool { return !narrow(term) })
	default:
		return false
	}
}
