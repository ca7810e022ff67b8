package ldapserver

import (
	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"
)

// Filter is a decoded search filter.
type Filter struct {
	Kind     ber.Tag // One of ldap.FilterAnd and its like.
	Children []Filter

	Attribute, Value string

	Initial, Final string // Substrings.
	Any            []string

	Rule string // Extensible match.
	InDN bool

	packet *ber.Packet
}

// String returns a filter that came in a search or an assertion in its usual text form.
func (f Filter) String() string {
	text, err := ldap.DecompileFilter(f.packet)
	if err != nil {
		return ""
	}
	return text
}

func decodeFilter(e element) Filter {
	f := Filter{Kind: e.Tag, packet: e.Packet}
	switch e.Tag {
	case ldap.FilterAnd, ldap.FilterOr:
		for _, child := range e.all() {
			f.Children = append(f.Children, decodeFilter(child))
		}
	case ldap.FilterNot:
		f.Children = []Filter{decodeFilter(e.at(0))}
	case ldap.FilterPresent:
		f.Attribute = e.text()
	case ldap.FilterEqualityMatch, ldap.FilterApproxMatch, ldap.FilterGreaterOrEqual, ldap.FilterLessOrEqual:
		f.Attribute, f.Value = e.at(0).text(), e.at(1).text()
	case ldap.FilterSubstrings:
		parts := e.at(1)
		f.Attribute, f.Initial, f.Final = e.at(0).text(), parts.tagged(ldap.FilterSubstringsInitial), parts.tagged(ldap.FilterSubstringsFinal)
		for _, part := range parts.all() {
			if part.Tag == ldap.FilterSubstringsAny {
				f.Any = append(f.Any, part.text())
			}
		}
	case ldap.FilterExtensibleMatch:
		f.Rule = e.tagged(ldap.MatchingRuleAssertionMatchingRule)
		f.Attribute = e.tagged(ldap.MatchingRuleAssertionType)
		f.Value = e.tagged(ldap.MatchingRuleAssertionMatchValue)
		f.InDN = e.tagged(ldap.MatchingRuleAssertionDNAttributes) > "\x00"
		if f.InDN {
			e.at(len(e.Children) - 1).Value = true // String needs this, and BER decodes no tagged value itself.
		}
	default:
		e.reject()
	}
	return f
}
