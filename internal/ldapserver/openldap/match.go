package openldap

import (
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/ldapserver"
	"github.com/scimgate/scimgate/internal/ldapserver/dit"
)

// namedRule is a matching rule that an extensible filter can name.
type namedRule struct {
	dit.Rule
	holds func(stored, wanted string) bool
}

var (
	caseIgnoreMatch = namedRule{dit.CaseIgnore, func(stored, wanted string) bool { return stored == wanted }}
	caseExactMatch  = namedRule{dit.CaseExact, caseIgnoreMatch.holds}
	caseIgnoreLess  = namedRule{dit.CaseIgnore, func(stored, wanted string) bool { return stored < wanted }}
	caseExactLess   = namedRule{dit.CaseExact, caseIgnoreLess.holds}
	dnSubtreeMatch  = namedRule{schema.DN(), strings.HasPrefix}
)

var namedRules = map[string]namedRule{
	"caseignorematch": caseIgnoreMatch, "2.5.13.2": caseIgnoreMatch,
	"caseignoreorderingmatch": caseIgnoreLess, "2.5.13.3": caseIgnoreLess,
	"caseexactmatch": caseExactMatch, "2.5.13.5": caseExactMatch,
	"caseexactorderingmatch": caseExactLess, "2.5.13.6": caseExactLess,
	"dnsubtreematch": dnSubtreeMatch,
}

// match decides the filters that name a rule, and those on a class, which match its descendants too.
func match(f ldapserver.Filter) dit.Matcher {
	if f.Kind == ldap.FilterEqualityMatch && strings.EqualFold(f.Attribute, "objectClass") {
		if wanted := classNamed(f.Value); wanted != nil {
			return dit.Where(func(e *dit.Entry) bool { return slices.Contains(classesOf(e), wanted) })
		}
	}
	if rule, known := namedRules[strings.ToLower(f.Rule)]; known && schema.Type(f.Attribute) != nil {
		return rule.matcher(f)
	}
	return nil
}

func (r namedRule) matcher(f ldapserver.Filter) dit.Matcher {
	wanted, valid := r.Key(f.Value)
	if !valid {
		return nil
	}
	return dit.Where(func(e *dit.Entry) bool {
		return slices.ContainsFunc(e.Get(f.Attribute).Values, func(value string) bool {
			stored, valid := r.Key(value)
			return valid && r.holds(stored, wanted)
		})
	})
}
