package filter

import (
	"slices"
	"strings"

	"github.com/scimgate/scimgate/internal/literal"
	"github.com/scimgate/scimgate/scim"
)

var (
	equalities = []Operator{Equal, NotEqual}
	orderings  = []Operator{Equal, NotEqual, Greater, GreaterOrEqual, Less, LessOrEqual}
	substrings = []Operator{Contains, StartsWith, EndsWith}

	operatorsByType = map[scim.Type][]Operator{
		scim.TypeString:    slices.Concat(orderings, substrings),
		scim.TypeReference: slices.Concat(orderings, substrings),
		scim.TypeInteger:   orderings,
		scim.TypeDecimal:   orderings,
		scim.TypeDateTime:  orderings,
		scim.TypeBoolean:   equalities,
		scim.TypeBinary:    equalities,
	}
)

var pathResourceType = scim.Path{Name: "meta", Sub: "resourceType"}

// comparison reads the operator and the value that follow an attribute.
func (p *parser) comparison(subject operand) (Expr, error) {
	if p.terms++; p.terms > p.limits.Terms {
		return nil, p.errorAt(subject.name, "it has more than the limit of %d comparisons", p.limits.Terms)
	}
	if p.accept(string(Present)) {
		return p.bind(subject, Present, nil), nil
	}
	operator := Operator(strings.ToLower(p.next.text))
	if p.next.kind != word || !slices.Contains(operatorsByType[scim.TypeString], operator) {
		return nil, p.unexpected("an operator (eq, ne, co, sw, ew, gt, ge, lt, le or pr)")
	}
	operatorToken := p.take()
	switch {
	case p.next.kind != word && p.next.kind != quoted:
		return nil, p.unexpected("a value")
	case p.next.kind == word && strings.IndexAny(p.next.text, "'‘“„") == 0:
		return nil, p.errorAt(p.next, "a string needs straight double quotes")
	case operator == Equal && p.accept("null"):
		return Not{Term: p.bind(subject, Present, nil)}, nil
	case operator == NotEqual && p.accept("null"):
		return p.bind(subject, Present, nil), nil
	}
	if value := subject.attribute.Sub("value"); value != nil {
		subject.path, subject.attribute = subject.path.Child("value"), value
	}
	if !slices.Contains(operatorsByType[subject.attribute.Type], operator) || p.next.is("null") {
		return nil, p.errorAt(operatorToken, "%s, of type %s, cannot be compared in this way", subject.path, subject.attribute.Type)
	}
	valueToken := p.take()
	value, ok := literal.Parse(subject.attribute.Type, valueToken.text)
	if !ok {
		return nil, p.errorAt(valueToken, "%s needs %s", subject.path, literal.Describe(subject.attribute.Type))
	}
	return p.bind(subject, operator, value), nil
}

// bind decides at once what is the same for all resources of the type.
func (p *parser) bind(subject operand, operator Operator, value scim.Value) Expr {
	comparison := Comparison{Path: subject.path, Attribute: subject.attribute, Operator: operator, Value: value}
	var known scim.Value
	switch {
	case subject.path == pathResourceType, subject.path == pathResourceType.Parent():
		known = scim.String(p.own.Kind)
	case subject.path.Sub == "$ref":
		// A link's $ref is made from its value, and ends with it.
		return p.bindReference(comparison)
	case !subject.absent:
		return comparison
	}
	if comparison.matches(func(scim.Path) scim.Value { return known }) {
		return And{}
	}
	return Or{}
}

func (p *parser) bindReference(comparison Comparison) Expr {
	path := comparison.Path.Child("value")
	subject := operand{path: path, attribute: p.own.Attribute(path), absent: p.own.Attribute(path) == nil}
	if subject.absent {
		subject.attribute = comparison.Attribute
	}
	if url, ok := comparison.Value.(scim.String); ok {
		comparison.Value = url[strings.LastIndexByte(string(url), '/')+1:]
	}
	return p.bind(subject, comparison.Operator, comparison.Value)
}

// schemas reads a comparison of "schemas", which no backend stores. A resource
// has its core schema, and each extension of which it has an attribute.
func (p *parser) schemas() (Expr, error) {
	list := scim.Path{Name: "schemas"}
	expr, err := p.comparison(operand{path: list, attribute: &scim.Attribute{Type: scim.TypeString}, name: p.take()})
	if err != nil {
		return nil, err
	}
	holdsFor := func(urn string) bool { return expr.matches(func(scim.Path) scim.Value { return scim.String(urn) }) }
	if holdsFor(p.own.Core.URN) {
		return And{}, nil
	}
	present := Or{}
	for _, path := range p.own.Paths() {
		attribute := p.own.Attribute(path)
		if path.Extension != "" && holdsFor(path.Extension) && attribute.Returned != scim.ReturnedNever {
			present = append(present, Comparison{Path: path, Attribute: attribute, Operator: Present})
		}
	}
	return present, nil
}
