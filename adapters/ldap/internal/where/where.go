// Package where builds LDAP search filters (RFC 4515). Values are always escaped;
// attribute names come from the configuration alone.
package where

import (
	"strings"

	"github.com/go-ldap/ldap/v3"
)

// Filter is a filter in its text form.
type Filter string

// The filters that hold for every entry and for none. [And], [Or] and [Not] fold them away.
const (
	Always Filter = "(objectClass=*)"
	Never  Filter = "(!(objectClass=*))"
)

// Present holds if the attribute has a value.
func Present(attribute string) Filter {
	return Filter("(" + attribute + "=*)")
}

// Equal holds if the attribute has the value.
func Equal(attribute, value string) Filter {
	return compare(attribute, "=", value)
}

// AnyOf holds if the attribute has one of the values.
func AnyOf(attribute string, values ...string) Filter {
	terms := make([]Filter, len(values))
	for i, value := range values {
		terms[i] = Equal(attribute, value)
	}
	return Or(terms...)
}

// AtLeast holds if the attribute has a value that is not below the given one.
func AtLeast(attribute, value string) Filter {
	return compare(attribute, ">=", value)
}

// AtMost holds if the attribute has a value that is not above the given one.
func AtMost(attribute, value string) Filter {
	return compare(attribute, "<=", value)
}

// Like holds if a value consists of the parts with anything between them.
// Only the first and the last part may be "".
func Like(attribute string, parts ...string) Filter {
	escaped := make([]string, len(parts))
	for i, part := range parts {
		escaped[i] = ldap.EscapeFilter(part)
	}
	return Filter("(" + attribute + "=" + strings.Join(escaped, "*") + ")")
}

func compare(attribute, operator, value string) Filter {
	return Filter("(" + attribute + operator + ldap.EscapeFilter(value) + ")")
}

// And holds if all terms do.
func And(terms ...Filter) Filter {
	return join('&', Always, Never, terms)
}

// Or holds if any term does.
func Or(terms ...Filter) Filter {
	return join('|', Never, Always, terms)
}

// Not holds if the term is false. Where a server cannot decide the term, neither holds.
func Not(term Filter) Filter {
	switch term {
	case Always:
		return Never
	case Never:
		return Always
	default:
		return "(!" + term + ")"
	}
}

func join(operator byte, neutral, decisive Filter, terms []Filter) Filter {
	var text strings.Builder
	text.Write([]byte{'(', operator})
	last, count := neutral, 0
	for _, term := range terms {
		if term == decisive {
			return decisive
		}
		if term != neutral && term != "" {
			text.WriteString(string(term))
			last, count = term, count+1
		}
	}
	if count < 2 {
		return last
	}
	return Filter(text.String() + ")")
}
