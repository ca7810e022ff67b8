package diagnose

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/dn"
	"github.com/scimgate/scimgate/internal/setting"
)

// maxSuggestions bounds the OUs among which the one that was meant is looked for.
const maxSuggestions = 400

type place struct{ key, name string }

func (e *exam) places(ctx context.Context) error {
	e.suffix = cmp.Or(e.namingContextOf(e.Users.Base), e.Users.Base)
	for _, p := range e.requiredPlaces() {
		switch exists, err := e.exists(ctx, p.name); {
		case err != nil:
			return err
		case exists:
			e.pass(p.key, "%s exists", p.name)
		default:
			e.fail(p.key, p.name+" does not exist, or the gateway's account may not see it", e.suggestPlace(ctx, p.name))
		}
	}
	for i, name := range e.Protection.Listed {
		if exists, err := e.exists(ctx, name); err != nil {
			return err
		} else if !exists {
			e.warn(fmt.Sprintf("protected[%d]", i), name+" does not exist, so it protects nobody", "Correct the DN.")
		}
	}
	return nil
}

func (e *exam) requiredPlaces() []place {
	var places []place
	for _, c := range e.Collections() {
		places = append(places, place{c.BaseKey, c.Base})
		for _, value := range slices.Sorted(maps.Keys(c.Route.To)) {
			places = append(places, place{table(c) + ".route.to." + setting.Quote(value), c.Route.To[value]})
		}
		if c.Numbering != nil {
			if _, parent := dn.Split(c.Numbering.CounterDN); !dn.Equal(parent, e.Users.Base) {
				places = append(places, place{"posix.counter_dn", parent})
			}
		}
	}
	places = append(places, place{"base_dn", e.Root}, place{"disabled_dn", e.DisabledDN})
	return slices.DeleteFunc(places, func(p place) bool { return p.name == "" })
}

// exists takes a referral for a no: it is AD's answer for a name in another domain.
func (e *exam) exists(ctx context.Context, name string) (bool, error) {
	entry, err := e.session.Read(ctx, directory.Search{Base: name})
	if code := directory.CodeOf(err); code == ldap.LDAPResultReferral || code == ldap.LDAPResultInvalidDNSyntax {
		return false, nil
	}
	return entry != nil, err
}

func (e *exam) namingContextOf(name string) (longest string) {
	for _, suffix := range e.rootDSE.Values("namingContexts") {
		if dn.Within(name, suffix) && len(suffix) > len(longest) {
			longest = suffix
		}
	}
	return longest
}

func (e *exam) suggestPlace(ctx context.Context, name string) string {
	const fix = "Correct the DN, create the entry, or let the gateway's account read it."
	suffix, suffixes := e.namingContextOf(name), e.rootDSE.Values("namingContexts")
	if suffix == "" && len(suffixes) > 0 {
		return "The DN must end in one that this server holds: " + strings.Join(suffixes, "; ")
	}
	// A suggestion is a courtesy, so a failure only shortens the list.
	units, _ := e.some(ctx, maxSuggestions, directory.Search{Base: suffix, Filter: ofClass("organizationalUnit")})
	var names []string
	for _, unit := range units {
		names = append(names, unit.DN)
	}
	if len(names) == 0 {
		return fix
	}
	return fix + " The most similar OU is " + nearest(name, names)
}

// nearest returns the candidate that the fewest edits lead to.
func nearest(name string, candidates []string) string {
	return slices.MinFunc(candidates, func(a, b string) int { return cmp.Compare(distance(name, a), distance(name, b)) })
}

func distance(a, b string) int {
	return levenshtein.ComputeDistance(strings.ToLower(a), strings.ToLower(b))
}
