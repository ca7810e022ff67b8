package ad

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/go-ldap/ldap/v3"
)

const rangeOption = ";range="

// splitRanges returns the attributes that a search asks for, and the range, such as 1500-*, by each lower-case name.
func splitRanges(attributes []string) (names []string, ranges map[string]string) {
	ranges = map[string]string{}
	for _, attribute := range attributes {
		name, bounds, isRanged := strings.Cut(strings.ToLower(attribute), rangeOption)
		names = append(names, name)
		if isRanged {
			ranges[name] = bounds
		}
	}
	return names, ranges
}

// ranged returns as many of an attribute's values as one response may hold (MS-ADTS 3.1.1.3.1.3.3).
func (d *Domain) ranged(a ldap.Attribute, bounds string) ([]ldap.Attribute, error) {
	if bounds == "" && len(a.Vals) <= d.options.MaxValRange {
		return []ldap.Attribute{a}, nil
	}
	if bounds == "" {
		// The attribute itself comes back too, with no values.
		return []ldap.Attribute{{Type: a.Type}, d.rangeOf(a, 0, math.MaxInt)}, nil
	}
	low, high, _ := strings.Cut(bounds, "-")
	first, errLow := strconv.Atoi(low)
	last, errHigh := math.MaxInt, error(nil)
	if high != "*" {
		last, errHigh = strconv.Atoi(high)
	}
	if errLow != nil || errHigh != nil || first > last || first >= len(a.Vals) {
		return nil, errBadRange
	}
	return []ldap.Attribute{d.rangeOf(a, first, last)}, nil
}

func (d *Domain) rangeOf(a ldap.Attribute, first, last int) ldap.Attribute {
	last = min(last, first+d.options.MaxValRange-1)
	if last >= len(a.Vals)-1 {
		return ldap.Attribute{Type: fmt.Sprintf("%s%s%d-*", a.Type, rangeOption, first), Vals: a.Vals[first:]}
	}
	return ldap.Attribute{Type: fmt.Sprintf("%s%s%d-%d", a.Type, rangeOption, first, last), Vals: a.Vals[first : last+1]}
}
