package translate

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/scimgate/scimgate/adapters/ldap/internal/dn"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
	"github.com/scimgate/scimgate/scim/filter"
)

// gap stands for any text in a pattern. A NUL in a value is itself turned into a gap.
const gap = '\x00'

// text compares with as much of value as the directory is sure to judge as SCIM does.
func (r Rule) text(place Place, operator filter.Operator, value string, isCaseExact bool) where.Filter {
	if r.Equality != CaseIgnore && r.Equality != CaseExact {
		return where.Present(place.Field)
	}
	misjudges := func(c rune) bool {
		return unicode.IsControl(c) || !isCaseExact && isCased(c) && (r.Equality == CaseExact || !dn.FoldsAlike(c))
	}
	var pattern string
	switch operator {
	case filter.Equal:
		pattern = place.Prefix + value + place.Suffix
		if strings.TrimSpace(value) != "" && !strings.ContainsFunc(value, misjudges) {
			return where.Equal(place.Field, pattern)
		}
	case filter.StartsWith:
		pattern = place.Prefix + value + string(gap)
	case filter.EndsWith:
		pattern = string(gap) + value + place.Suffix
	case filter.Contains:
		pattern = string(gap) + value + string(gap)
	}
	parts := sureParts(pattern, func(c rune) bool { return misjudges(c) || !survivesNormalising(c) })
	if !r.HasSubstrings || strings.Join(parts, "") == "" {
		return where.Present(place.Field)
	}
	return where.Like(place.Field, parts...)
}

// sureParts cuts a pattern at each unsure character. The character before a cut
// goes too if an accent that follows it in the stored text could merge with it.
func sureParts(pattern string, isUnsure func(rune) bool) []string {
	runes := []rune(pattern)
	marked := slices.Clone(runes)
	for i, c := range runes {
		isBeforeCut := i+1 < len(runes) && isUnsure(runes[i+1]) && runes[i+1] != ' '
		if isUnsure(c) || isBeforeCut && takesAccents(c) {
			marked[i] = gap
		}
	}
	parts := strings.Split(string(marked), string(gap))
	if len(parts) == 1 {
		return append(parts, "")
	}
	inner := slices.DeleteFunc(slices.Clone(parts[1:len(parts)-1]), func(part string) bool { return part == "" })
	return slices.Concat(parts[:1], inner, parts[len(parts)-1:])
}

func takesAccents(c rune) bool {
	return isCased(c) || !norm.NFKC.PropertiesString(string(c)).BoundaryAfter()
}

// survivesNormalising is false for what a server drops, joins or respells before it
// compares: spaces, the hyphens of telephone numbers, accents and compatibility forms.
func survivesNormalising(c rune) bool {
	if c <= unicode.MaxASCII {
		return c > ' ' && c != '-' && c != unicode.MaxASCII
	}
	text := string(c)
	return unicode.IsLetter(c) && norm.NFKC.IsNormalString(text) && norm.NFKC.PropertiesString(text).BoundaryBefore()
}

func isCased(c rune) bool {
	return unicode.SimpleFold(c) != c || unicode.ToLower(c) != c || unicode.ToUpper(c) != c
}
