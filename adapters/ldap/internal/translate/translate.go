// Package translate turns a SCIM filter into an LDAP filter that finds at least
// the same entries, and a test in memory that finds exactly them.
package translate

import (
	"slices"

	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
	"github.com/scimgate/scimgate/internal/mapping"
	"github.com/scimgate/scimgate/scim"
	"github.com/scimgate/scimgate/scim/filter"
)

// Term is a SCIM filter, held between two LDAP filters.
type Term struct {
	// May is true wherever the SCIM filter holds.
	May where.Filter
	// Must is false, never undefined, wherever it does not. So `not` swaps the two.
	Must where.Filter
	// Holds decides, for a resource that has the attributes at Paths.
	Holds func(*directory.Entry, scim.Resource) bool
	Paths []scim.Path
}

// IsExact reports whether the directory decides the term by itself.
func (t Term) IsExact() bool {
	return t.May == t.Must
}

// Within returns the term that is decided in memory among the entries that match may.
func Within(may where.Filter, expr filter.Expr) Term {
	return Term{
		May: may, Must: where.Never, Paths: filter.Paths(expr),
		Holds: func(_ *directory.Entry, resource scim.Resource) bool { return filter.Match(expr, resource) },
	}
}

// Place is where a value is stored, and with what around it.
type Place struct {
	Field, Prefix, Suffix string
}

// Translator translates the filters on one kind of resource.
type Translator struct {
	Mapping *mapping.Mapping
	// Rule says how the directory compares a field.
	Rule func(field string) Rule
	// Places lists where the values that read as a field's can be.
	Places func(field string) []Place
	// Native translates a comparison or element that the mapping does not store, or returns nil.
	Native func(filter.Expr) (*Term, error)
}

// Translate fails only if Native does.
func (t Translator) Translate(expr filter.Expr) (Term, error) {
	switch expr := expr.(type) {
	case nil:
		return t.join(nil, where.And, true)
	case filter.And:
		return t.join(expr, where.And, true)
	case filter.Or:
		return t.join(expr, where.Or, false)
	case filter.Not:
		term, err := t.Translate(expr.Term)
		return Term{
			May: where.Not(term.Must), Must: negateIfExact(term), Paths: term.Paths,
			Holds: func(entry *directory.Entry, resource scim.Resource) bool { return !term.Holds(entry, resource) },
		}, err
	}
	term, err := t.Native(expr)
	if term == nil {
		return Within(t.widen(expr), expr), err
	}
	return *term, err
}

// negateIfExact does not negate a wider filter, as that may be undefined.
func negateIfExact(term Term) where.Filter {
	if term.IsExact() {
		return where.Not(term.Must)
	}
	return where.Never
}

// join combines terms by an operator whose result is neutral unless some term's differs.
func (t Translator) join(exprs []filter.Expr, operator func(...where.Filter) where.Filter, neutral bool) (Term, error) {
	var may, must []where.Filter
	var joined Term
	terms := make([]Term, len(exprs))
	for i, expr := range exprs {
		term, err := t.Translate(expr)
		if err != nil {
			return Term{}, err
		}
		terms[i], may, must = term, append(may, term.May), append(must, term.Must)
		joined.Paths = append(joined.Paths, term.Paths...)
	}
	joined.May, joined.Must = operator(may...), operator(must...)
	joined.Holds = func(entry *directory.Entry, resource scim.Resource) bool {
		differs := slices.ContainsFunc(terms, func(term Term) bool { return term.Holds(entry, resource) != neutral })
		return differs != neutral
	}
	return joined, nil
}

// widen also serves the inside of an element, since what holds for one element holds for some.
func (t Translator) widen(expr filter.Expr) where.Filter {
	each := func(exprs []filter.Expr) []where.Filter {
		filters := make([]where.Filter, len(exprs))
		for i, expr := range exprs {
			filters[i] = t.widen(expr)
		}
		return filters
	}
	switch expr := expr.(type) {
	case filter.And:
		return where.And(each(expr)...)
	case filter.Or:
		return where.Or(each(expr)...)
	case filter.Element:
		return t.widen(expr.Where)
	case filter.Comparison:
		return t.Comparison(expr)
	default:
		return where.Always
	}
}

// Comparison returns a filter that is true wherever the comparison holds.
func (t Translator) Comparison(c filter.Comparison) where.Filter {
	bindings := t.Mapping.Bindings(c.Path)
	if len(bindings) == 0 || c.Operator == filter.NotEqual {
		return where.Always
	}
	var filters []where.Filter
	for _, binding := range bindings {
		if binding.Native {
			return where.Always
		}
		for _, place := range t.Places(binding.To) {
			place.Prefix += binding.Prefix
			filters = append(filters, t.Rule(place.Field).compare(place, binding, c))
		}
	}
	return where.Or(filters...)
}
