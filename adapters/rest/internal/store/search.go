package store

import (
	"context"
	"errors"
	"slices"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/rest/internal/paging"
	"github.com/scimgate/scimgate/internal/literal"
	"github.com/scimgate/scimgate/scim"
	"github.com/scimgate/scimgate/scim/filter"
)

// maxLookups bounds the terms of an `or` that are looked up one by one.
const maxLookups = 50

// errNeedsScan says that a look-up could not rule out further matches.
var errNeedsScan = errors.New("the API's filter is not enough")

// Search implements [adapters.Backend].
func (s *Store) Search(ctx context.Context, query adapters.Query, visit func(scim.Resource)) error {
	c, err := s.collectionFor(query.Kind, adapters.OpSearch)
	if err != nil {
		return err
	}
	return s.newReader(ctx).search(c, query, visit)
}

// search has the API narrow the query as far as it can, and decides the rest itself.
func (r *reader) search(c *collection, query adapters.Query, visit func(scim.Resource)) error {
	sift := func(candidates []*entry) error { return r.sift(candidates, query, visit) }
	if query.IDs != nil {
		return r.fetchAll(r.ctx, c, query.IDs, sift)
	}
	if lookups, ok := c.lookupsFor(query.Filter); ok {
		if err := r.lookUpAll(c, lookups, sift); !errors.Is(err, errNeedsScan) {
			return err
		}
	}
	return r.scan(r.ctx, c, sift)
}

// sift visits the candidates that match. Only those are completed for the answer.
func (r *reader) sift(candidates []*entry, query adapters.Query, visit func(scim.Resource)) error {
	matches, err := r.matching(candidates, query.Filter)
	if err != nil {
		return err
	}
	if matches, err = r.completeAll(matches, query.Returns); err != nil {
		return err
	}
	for _, match := range matches {
		resource, err := r.resource(match, query.Returns)
		if err != nil {
			return err
		}
		visit(resource)
	}
	return nil
}

func (r *reader) matching(candidates []*entry, expr filter.Expr) ([]*entry, error) {
	if expr == nil {
		return candidates, nil
	}
	needed := scim.Only(filter.Paths(expr)...)
	candidates, err := r.completeAll(candidates, needed)
	var matches []*entry
	for _, candidate := range candidates {
		resource, err := r.resource(candidate, needed)
		if err != nil {
			return nil, err
		}
		if filter.Match(expr, resource) {
			matches = append(matches, candidate)
		}
	}
	return matches, err
}

// lookupsFor returns `eq` comparisons that the API can search by, and whose
// matches include all those of expr. It reports false if there are none.
func (c *collection) lookupsFor(expr filter.Expr) ([]filter.Comparison, bool) {
	switch expr := expr.(type) {
	case filter.Comparison:
		finder := c.finders[expr.Path]
		usable := expr.Path == scim.PathID || finder != nil && (finder.missesNothing || finder.attribute.Unique)
		return []filter.Comparison{expr}, usable && expr.Operator == filter.Equal
	case filter.Element:
		return c.lookupsFor(expr.Where)
	case filter.And:
		for _, term := range expr {
			if lookups, ok := c.lookupsFor(term); ok {
				return lookups, true
			}
		}
	case filter.Or:
		var all []filter.Comparison
		for _, term := range expr {
			lookups, ok := c.lookupsFor(term)
			if all = append(all, lookups...); !ok || len(all) > maxLookups {
				return nil, false
			}
		}
		return all, true
	}
	return nil, false
}

func (r *reader) lookUpAll(c *collection, lookups []filter.Comparison, visit func([]*entry) error) error {
	var ids []string
	for _, lookup := range lookups {
		if lookup.Path == scim.PathID {
			ids = append(ids, literal.Text(lookup.Value))
		} else if err := r.lookUp(c, lookup, visit); err != nil {
			return err
		}
	}
	return r.fetchAll(r.ctx, c, ids, visit)
}

// lookUp gives visit what the API's filter finds. If that minds letter case, a
// hit on a unique attribute settles the matter, but a miss takes a scan.
func (r *reader) lookUp(c *collection, lookup filter.Comparison, visit func([]*entry) error) error {
	finder := c.finders[lookup.Path]
	hit := false
	err := r.find(c, finder, lookup.Value, func(entries []*entry) error {
		if err := visit(entries); err != nil {
			return err
		}
		hit = hit || slices.ContainsFunc(entries, func(e *entry) bool {
			return filter.Match(lookup, scim.Resource{Attributes: e.attributes(scim.Only(lookup.Path))})
		})
		// A lone hit on an identifier is not worth a call for the empty page after it.
		if hit && len(entries) == 1 && (finder.attribute.Unique || lookup.Path == scim.PathExternalID) {
			return paging.ErrEnough
		}
		return nil
	})
	if err == nil && !hit {
		err = r.believeMiss(c, finder)
	}
	if isRefusal(err) && r.dialect.IsPartial {
		return errNeedsScan
	}
	return err
}

// isRefusal reports whether the API does not take a filter.
func isRefusal(err error) bool {
	return slices.Contains([]adapters.Failure{adapters.Invalid, adapters.Unsupported}, adapters.FailureOf(err))
}

// find gives visit the records that the API returns for a value.
func (r *reader) find(c *collection, finder *finder, value scim.Value, visit func([]*entry) error) error {
	request, possible := finder.request(value)
	if !possible {
		return errNeedsScan
	}
	if !finder.get.Exists() {
		return r.walk(r.ctx, c, request, visit)
	}
	found, err := r.fetchOne(r.ctx, c, request)
	if found == nil {
		return err
	}
	return ignoringEnough(visit([]*entry{found}))
}

// having returns the ids of the resources in which the attribute has the value.
func (r *reader) having(c *collection, path scim.Path, value scim.Value) ([]string, error) {
	comparison := filter.Comparison{Path: path, Attribute: c.format.Type().Attribute(path), Operator: filter.Equal, Value: value}
	var ids []string
	err := r.search(c, adapters.Query{Filter: comparison, Returns: scim.Only()}, func(found scim.Resource) { ids = append(ids, found.ID) })
	return ids, err
}
