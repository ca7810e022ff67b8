package store

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/subschema"
	"github.com/scimgate/scimgate/adapters/ldap/internal/translate"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
	"github.com/scimgate/scimgate/scim"
	"github.com/scimgate/scimgate/scim/filter"
)

var pathMeta = scim.PathCreated.Parent()

// Search implements [adapters.Backend].
func (b *Backend) Search(ctx context.Context, query adapters.Query, visit func(scim.Resource)) error {
	return b.run(ctx, query.Kind, func(w *work, c *Collection) error {
		term, err := w.translate(ctx, c, query)
		if err != nil {
			return err
		}
		r := w.reading(c, query.Returns.With(term.Paths...))
		r.isLean = query.IDs == nil && !r.selection.Has(pathMeta)
		if r.hasLinks() {
			return r.searchWithLinks(ctx, query, term, visit)
		}
		return r.candidates(ctx, query, term, func(entry *directory.Entry) {
			if resource := r.own(entry); term.Holds(entry, resource) {
				visit(resource)
			}
		})
	})
}

// searchWithLinks resolves links after the scan, as a connection can page through only one search at a time.
func (r reading) searchWithLinks(ctx context.Context, query adapters.Query, term translate.Term, visit func(scim.Resource)) error {
	needed := r.reading(r.c, scim.Only(term.Paths...))
	var entries []*directory.Entry
	err := r.candidates(ctx, query, term, func(entry *directory.Entry) {
		// All are tested again below, and a look-up's first candidate is nearly always its answer.
		isLikely := len(entries) == 0 && pinsOne(query.Filter)
		if isLikely || needed.hasLinks() || term.IsExact() || term.Holds(entry, needed.own(entry)) {
			entries = append(entries, entry)
		}
	})
	if err != nil {
		return err
	}
	resources, err := r.page(ctx, entries)
	for i, resource := range resources {
		if term.Holds(entries[i], resource) {
			visit(resource)
		}
	}
	return err
}

// candidates visits the entries that may match.
func (r reading) candidates(ctx context.Context, query adapters.Query, term translate.Term, visit func(*directory.Entry)) error {
	filters := []where.Filter{term.May}
	if query.IDs != nil {
		filters = nil
		for ids := range slices.Chunk(query.IDs, batchSize) {
			filters = append(filters, where.And(r.WithIDs(ids...), term.May))
		}
	}
	fields, examined := r.fields(), 0
	for _, may := range filters {
		search := directory.Search{Filter: may, Attributes: fields, WithGUIDs: r.hasLinks(), IsLookup: query.IDs == nil && pinsOne(query.Filter)}
		err := r.each(ctx, r.c, search, func(entry *directory.Entry) error {
			if examined++; examined > r.MaxScan && !term.IsExact() {
				return &adapters.Error{
					Kind:   adapters.TooMany,
					Detail: fmt.Sprintf("The filter would have the gateway examine more than %d entries. Narrow it with an eq or sw comparison.", r.MaxScan),
					Cause:  fmt.Errorf("max_scan is %d", r.MaxScan),
				}
			}
			visit(entry)
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *work) translate(ctx context.Context, c *Collection, query adapters.Query) (translate.Term, error) {
	translator, err := w.translator(ctx, c, filter.Paths(query.Filter))
	if err != nil {
		return translate.Term{}, err
	}
	isNarrow := query.IDs != nil || pinsOne(query.Filter)
	translator.Native = func(expr filter.Expr) (*translate.Term, error) {
		switch expr := expr.(type) {
		case filter.Element:
			return w.linkTerm(ctx, expr, isNarrow)
		case filter.Comparison:
			if term := w.nativeTerm(expr); term != nil || expr.Path.Sub == "" {
				return term, nil
			}
			if expr.Operator == filter.Equal {
				return w.linkTerm(ctx, filter.Element{Path: expr.Path.Parent(), Where: expr}, isNarrow)
			}
		}
		return nil, nil //nolint:nilnil // Not native.
	}
	return translator.Translate(query.Filter)
}

// translator reads the server's schema if it has to, once, to learn how the fields behind paths are compared.
func (w *work) translator(ctx context.Context, c *Collection, paths []scim.Path) (translate.Translator, error) {
	isUnknown := func(field string) bool {
		_, isKnown := w.Rules[strings.ToLower(field)]
		return !isKnown
	}
	if w.OtherRule == nil && w.schemaRules.Load() == nil && slices.ContainsFunc(c.Mapping.Fields(scim.Only(paths...)), isUnknown) {
		schema, err := w.session.Read(ctx, directory.Search{
			Base: "cn=Subschema", Filter: where.Equal(objectClass, "subschema"), Attributes: []string{"attributeTypes"},
		})
		if err != nil {
			return translate.Translator{}, err
		}
		var rules map[string]translate.Rule
		if schema != nil {
			rules = translate.RulesOf(subschema.Parse(schema))
		}
		w.schemaRules.Store(&rules)
	}
	return translate.Translator{Mapping: c.Mapping, Places: c.places, Rule: w.rule}, nil
}

func (b *Backend) rule(field string) translate.Rule {
	field = strings.ToLower(field)
	rule, isKnown := b.Rules[field]
	switch fromSchema := b.schemaRules.Load(); {
	case isKnown:
	case b.OtherRule != nil:
		rule = *b.OtherRule
	case fromSchema != nil:
		rule = (*fromSchema)[field]
	}
	return rule
}

// nativeTerm translates a comparison with what the server itself keeps, or returns nil.
func (w *work) nativeTerm(c filter.Comparison) *translate.Term {
	term := translate.Within(where.Always, c)
	switch text, _ := c.Value.(scim.String); {
	case c.Path == scim.PathID && c.Operator == filter.Equal:
		term.May = w.WithIDs(string(text))
		term.Must = term.May
	case c.Path == scim.PathCreated:
		term.May = translate.Time(w.Created, c)
	case c.Path == scim.PathLastModified:
		term.May = translate.Time(w.Modified, c)
	case c.Path == scim.PathActive && (c.Operator == filter.Equal || c.Operator == filter.NotEqual):
		var isExact bool
		if term.May, isExact = w.Account.Filter((c.Value == scim.Bool(true)) == (c.Operator == filter.Equal)); isExact {
			term.Must = term.May
		}
	case c.Path.Parent() == scim.PathManager && c.Operator == filter.Present:
		term.May = where.Present(w.Manager)
	default:
		return nil
	}
	return &term
}

// pinsOne reports whether a filter can match only about one resource, whatever else it asks.
func pinsOne(expr filter.Expr) bool {
	switch expr := expr.(type) {
	case filter.And:
		return slices.ContainsFunc(expr, pinsOne)
	case filter.Comparison:
		return expr.Operator == filter.Equal && slices.Contains([]scim.Path{scim.PathID, scim.PathUserName, scim.PathExternalID}, expr.Path)
	default:
		return false
	}
}
