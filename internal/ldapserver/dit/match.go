package dit

import (
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/ldapserver"
)

// Truth is the value of a filter (RFC 4511, 4.5.1.7). In this order, "and" is the least and "or" the greatest.
type Truth int

// A filter that the server cannot decide is Undefined, and so is its negation.
const (
	False Truth = iota
	Undefined
	True
)

// Matcher is a compiled filter.
type Matcher func(*Entry) Truth

// Where returns the Matcher for a test that is always decided.
func Where(test func(*Entry) bool) Matcher {
	return func(e *Entry) Truth {
		if test(e) {
			return True
		}
		return False
	}
}

func undefined(*Entry) Truth { return Undefined }

// Compile returns the Matcher for a filter.
func (t *Tree) Compile(f ldapserver.Filter) Matcher {
	children := make([]Matcher, len(f.Children))
	for i, child := range f.Children {
		children[i] = t.Compile(child)
	}
	switch f.Kind {
	case ldap.FilterAnd:
		return combine(children, False)
	case ldap.FilterOr:
		return combine(children, True)
	case ldap.FilterNot:
		return func(e *Entry) Truth { return True - children[0](e) }
	}
	if own := t.dialect.Match(f); own != nil {
		return own
	}
	of := t.schema.Type(f.Attribute)
	if of == nil {
		return undefined
	}
	test, decidable := keyTest(of.Rule, f)
	if !decidable {
		return undefined
	}
	return Where(func(e *Entry) bool {
		return slices.ContainsFunc(e.of(of).Keys, test) || f.InDN && slices.ContainsFunc(e.keysInDN(of), test)
	})
}

// combine returns "and" or "or", whichever one child's decisive value settles.
func combine(children []Matcher, decisive Truth) Matcher {
	return func(e *Entry) Truth {
		result := True - decisive
		for _, child := range children {
			switch child(e) {
			case decisive:
				return decisive
			case Undefined:
				result = Undefined
			}
		}
		return result
	}
}

func keyTest(rule Rule, f ldapserver.Filter) (test func(key string) bool, decidable bool) {
	wanted, valid := rule.Key(f.Value)
	switch f.Kind {
	case ldap.FilterPresent:
		return func(string) bool { return true }, true
	case ldap.FilterSubstrings:
		return substringTest(rule, f)
	case ldap.FilterGreaterOrEqual:
		return func(key string) bool { return key >= wanted }, valid && rule.Ordered
	case ldap.FilterLessOrEqual:
		return func(key string) bool { return key <= wanted }, valid && rule.Ordered
	default:
		return func(key string) bool { return key == wanted }, valid && f.Rule == ""
	}
}

func substringTest(rule Rule, f ldapserver.Filter) (test func(key string) bool, decidable bool) {
	parts := slices.Concat([]string{f.Initial, f.Final}, f.Any)
	for i, part := range parts {
		if parts[i], decidable = rule.fragment(part); !decidable {
			return nil, false
		}
	}
	initial, final, middle := strings.TrimLeft(parts[0], " "), strings.TrimRight(parts[1], " "), parts[2:]
	return func(key string) bool {
		rest, found := strings.CutPrefix(key, initial)
		for i := 0; found && i < len(middle); i++ {
			_, rest, found = strings.Cut(rest, middle[i])
		}
		return found && strings.HasSuffix(rest, final)
	}, rule.Substrings
}

// keysInDN returns the keys of the values of one type in the entry's DN.
func (e *Entry) keysInDN(of *Type) []string {
	n, _ := e.schema.parse(e.DN) // It was parsed when the entry was named.
	var keys []string
	for _, rdn := range n.rdns {
		for _, part := range rdn.Attributes {
			if e.schema.Type(part.Type) == of {
				key, _ := of.Rule.Key(part.Value)
				keys = append(keys, key)
			}
		}
	}
	return keys
}
