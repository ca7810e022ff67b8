package filter

import (
	"slices"
	"strings"

	"github.com/scimgate/scimgate/scim"
)

// Match reports whether the resource satisfies expr. A nil expr matches all.
func Match(expr Expr, resource scim.Resource) bool {
	return expr == nil || expr.matches(resource.Get)
}

// MatchElement reports whether one element of a multi-valued attribute satisfies e.Where.
func (e Element) MatchElement(element scim.Value) bool {
	return e.Where.matches(func(path scim.Path) scim.Value {
		if object, ok := element.(scim.Object); ok {
			return object[path.Sub]
		}
		return element
	})
}

func (e Element) matches(get func(scim.Path) scim.Value) bool {
	return slices.ContainsFunc(scim.Elements(get(e.Path)), e.MatchElement)
}

func (a And) matches(get func(scim.Path) scim.Value) bool {
	return !slices.ContainsFunc(a, func(term Expr) bool { return !term.matches(get) })
}

func (o Or) matches(get func(scim.Path) scim.Value) bool {
	return slices.ContainsFunc(o, func(term Expr) bool { return term.matches(get) })
}

func (n Not) matches(get func(scim.Path) scim.Value) bool {
	return !n.Term.matches(get)
}

func (c Comparison) matches(get func(scim.Path) scim.Value) bool {
	values := scim.Elements(get(c.Path))
	if len(values) == 0 {
		return c.Operator == NotEqual
	}
	return slices.ContainsFunc(values, c.holdsFor)
}

func (c Comparison) holdsFor(value scim.Value) bool {
	if c.Operator == Present {
		return true
	}
	if holds, ok := substringTests[c.Operator]; ok {
		text, isText := value.(scim.String)
		part, _ := c.Value.(scim.String)
		return isText && holds(c.Attribute.Fold(string(text)), c.Attribute.Fold(string(part)))
	}
	order, ok := c.Attribute.Compare(value, c.Value)
	if !ok {
		return c.Operator == NotEqual
	}
	return slices.Contains(acceptedOrders[c.Operator], order)
}

var substringTests = map[Operator]func(text, part string) bool{
	Contains:   strings.Contains,
	StartsWith: strings.HasPrefix,
	EndsWith:   strings.HasSuffix,
}

var acceptedOrders = map[Operator][]int{
	Equal:          {0},
	NotEqual:       {-1, 1},
	Greater:        {1},
	GreaterOrEqual: {0, 1},
	Less:           {-1},
	LessOrEqual:    {-1, 0},
}
