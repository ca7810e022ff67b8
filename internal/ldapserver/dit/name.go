package dit

import (
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/ldapserver"
)

// A name's key lists its RDNs from the root down, each ended by this, so that an ancestor's key is a prefix.
const rdnEnd = "\x00"

var errInvalidDN = ldapserver.Refuse(ldap.LDAPResultInvalidDNSyntax, "invalid DN")

// name is a parsed DN.
type name struct {
	rdns []*ldap.RelativeDN
	key  string
}

// DN returns the rule for values that are distinguished names.
func (s Schema) DN() Rule {
	return Rule{Key: func(value string) (string, bool) {
		n, err := s.parse(value)
		return n.key, err == nil
	}}
}

func (s Schema) parse(dn string) (name, error) {
	parsed, err := ldap.ParseDN(dn)
	if err != nil {
		return name{}, errInvalidDN
	}
	var key strings.Builder
	for _, rdn := range slices.Backward(parsed.RDNs) {
		parts := make([]string, len(rdn.Attributes))
		for i, part := range rdn.Attributes {
			t := s.Type(part.Type)
			if t == nil {
				return name{}, errInvalidDN
			}
			value, valid := t.Rule.Key(part.Value)
			if !valid {
				return name{}, errInvalidDN
			}
			parts[i] = t.Name + "=" + ldap.EscapeDN(value)
		}
		slices.Sort(parts)
		key.WriteString(strings.Join(parts, "+") + rdnEnd)
	}
	return name{parsed.RDNs, key.String()}, nil
}

func parentKey(key string) string {
	return key[:strings.LastIndex(strings.TrimSuffix(key, rdnEnd), rdnEnd)+1]
}

// spell returns the text of an RDN, as this tree's server writes it.
func (t *Tree) spell(rdn *ldap.RelativeDN) string {
	parts := make([]string, len(rdn.Attributes))
	for i, part := range rdn.Attributes {
		parts[i] = t.dialect.Spell(t.schema.Type(part.Type).Name, part.Value)
	}
	return strings.Join(parts, "+")
}
