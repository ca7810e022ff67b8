package filter

import (
	"cmp"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/scimgate/scimgate/scim"
)

// Limits bound the work that one filter can cause. A zero field means its default.
type Limits struct {
	// Length is in bytes. The default is 32,768.
	Length int
	// Depth counts nested brackets. The default is 32.
	Depth int
	// Terms counts comparisons. The default is 500.
	Terms int
}

// Parse reads a filter on resources of the given type. Its error is a [*scim.Error].
//
// In a search across types, name the others: an attribute that only they have
// then counts as one without a value.
func Parse(text string, resourceType *scim.ResourceType, limits Limits, others ...*scim.ResourceType) (Expr, error) {
	p, err := newParser(text, limits, scim.InvalidFilter)
	if err != nil {
		return nil, err
	}
	p.own, p.others = resourceType, others
	expr, err := p.disjunction()
	if err != nil {
		return nil, err
	}
	if p.next.kind != endOfText {
		return nil, p.unexpected(`"and", "or" or the end`)
	}
	return expr, nil
}

type parser struct {
	*scanner
	own    *scim.ResourceType
	others []*scim.ResourceType
	limits Limits
	// errorType is invalidFilter in a query and invalidPath in a PATCH.
	errorType    scim.ErrorType
	depth, terms int
	// within is the attribute whose square brackets are open.
	within *operand
}

func newParser(text string, limits Limits, errorType scim.ErrorType) (*parser, error) {
	limits = Limits{Length: cmp.Or(limits.Length, 32768), Depth: cmp.Or(limits.Depth, 32), Terms: cmp.Or(limits.Terms, 500)}
	p := &parser{limits: limits, errorType: errorType}
	switch {
	case len(text) > limits.Length:
		return nil, scim.Errorf(errorType, "The %s is longer than the limit of %d bytes.", p.subject(), limits.Length)
	case !utf8.ValidString(text):
		return nil, scim.Errorf(errorType, "The %s is not valid UTF-8.", p.subject())
	}
	p.scanner = newScanner(text)
	return p, nil
}

func (p *parser) disjunction() (Expr, error) {
	terms, err := p.series("or", p.conjunction)
	if len(terms) == 1 {
		return terms[0], nil
	}
	return Or(terms), err
}

func (p *parser) conjunction() (Expr, error) {
	terms, err := p.series("and", p.term)
	if len(terms) == 1 {
		return terms[0], nil
	}
	return And(terms), err
}

func (p *parser) series(separator string, parse func() (Expr, error)) ([]Expr, error) {
	var terms []Expr
	for more := true; more; more = p.accept(separator) {
		term, err := parse()
		if err != nil {
			return nil, err
		}
		terms = append(terms, term)
	}
	return terms, nil
}

func (p *parser) term() (Expr, error) {
	switch {
	case p.accept("not"):
		if !p.accept("(") {
			return nil, p.unexpected(`"(" after "not"`)
		}
		term, err := p.bracketed(")")
		return Not{Term: term}, err
	case p.accept("("):
		return p.bracketed(")")
	case p.within == nil && p.next.is("schemas"):
		return p.schemas()
	}
	subject, err := p.operand()
	if err != nil {
		return nil, err
	}
	if p.next.is("[") {
		return p.valuePath(subject)
	}
	return p.comparison(subject)
}

func (p *parser) bracketed(closing string) (Expr, error) {
	if p.depth++; p.depth > p.limits.Depth {
		return nil, p.errorAt(p.next, "it is nested deeper than the limit of %d levels", p.limits.Depth)
	}
	expr, err := p.disjunction()
	if err != nil {
		return nil, err
	}
	if !p.accept(closing) {
		return nil, p.unexpected(fmt.Sprintf(`"and", "or" or %q`, closing))
	}
	p.depth--
	return expr, nil
}

// valuePath reads what follows `emails` in `emails[type eq "work"]`, and in
// Entra ID's `emails[type eq "work"].value eq "x"`.
func (p *parser) valuePath(parent operand) (Expr, error) {
	where, err := p.elementFilter(parent)
	if err != nil {
		return nil, err
	}
	if name, ok := p.subAttributeName(); ok {
		sub, err := p.subOperand(parent, name)
		if err != nil {
			return nil, err
		}
		comparison, err := p.comparison(sub)
		if err != nil {
			return nil, err
		}
		where = And{where, comparison}
	}
	if parent.absent {
		return Or{}, nil
	}
	return Element{Path: parent.path, Where: where}, nil
}

func (p *parser) elementFilter(parent operand) (Expr, error) {
	hasElements := parent.attribute.Type == scim.TypeComplex || parent.attribute.MultiValued
	if bracket := p.take(); p.within != nil || !hasElements || parent.path.Name == "meta" {
		return nil, p.errorAt(bracket, "%s has no elements to choose from", parent.path)
	}
	p.within = &parent
	defer func() { p.within = nil }()
	return p.bracketed("]")
}

// subAttributeName takes the ".value" after a closing square bracket.
func (p *parser) subAttributeName() (name token, ok bool) {
	if p.next.kind != word || !strings.HasPrefix(p.next.text, ".") {
		return token{}, false
	}
	name = p.take()
	name.text = name.text[1:]
	return name, true
}

func (p *parser) subject() string {
	if p.errorType == scim.InvalidPath {
		return "path"
	}
	return "filter"
}

func (p *parser) errorAt(t token, format string, args ...any) error {
	return scim.Errorf(p.errorType, "Invalid %s at position %d: %s.", p.subject(), p.position(t), fmt.Sprintf(format, args...))
}

func (p *parser) unexpected(wanted string) error {
	switch p.next.kind {
	case endOfText:
		return p.errorAt(p.next, "expected %s, but it ends", wanted)
	case unfinished:
		return p.errorAt(p.next, `the string has no closing quote, or has a bad escape (write a backslash as \\)`)
	case quoted:
		return p.errorAt(p.next, "expected %s, but found a string", wanted)
	default:
		return p.errorAt(p.next, "expected %s, but found %.60q", wanted, p.next.text)
	}
}
