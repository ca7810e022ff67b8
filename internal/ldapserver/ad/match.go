package ad

import (
	"slices"
	"strconv"

	"github.com/scimgate/scimgate/internal/ldapserver"
	"github.com/scimgate/scimgate/internal/ldapserver/dit"
)

const (
	oidAllBits = "1.2.840.113556.1.4.803"
	oidAnyBit  = "1.2.840.113556.1.4.804"
	oidInChain = "1.2.840.113556.1.4.1941"
)

// match decides the filters that name one of Microsoft's matching rules.
func (d *Domain) match(f ldapserver.Filter) dit.Matcher {
	if f.Rule == oidInChain {
		return d.inChain(f)
	}
	mask, err := strconv.ParseInt(f.Value, 10, 64)
	if f.Rule != oidAllBits && f.Rule != oidAnyBit || err != nil {
		return nil
	}
	return dit.Where(func(e *dit.Entry) bool {
		set := number(e, f.Attribute) & mask
		return set == mask || f.Rule == oidAnyBit && set != 0
	})
}

// inChain matches the entries from which an attribute's links lead, in any number of steps, to the filter's DN.
func (d *Domain) inChain(f ldapserver.Filter) dit.Matcher {
	goal, err := d.get(f.Value)
	return dit.Where(func(start *dit.Entry) bool {
		if err != nil {
			return false
		}
		seen := map[string]bool{}
		for pending := slices.Clone(start.Get(f.Attribute).Keys); len(pending) > 0; pending = pending[1:] {
			key := pending[0]
			if next := d.tree.ByKey(key); next != nil && !seen[key] {
				seen[key] = true
				pending = append(pending, next.Get(f.Attribute).Keys...)
			}
		}
		return seen[goal.Key]
	})
}

// number returns an attribute's value, or 0 if it is absent.
func number(e *dit.Entry, attribute string) int64 {
	n, _ := strconv.ParseInt(e.First(attribute), 10, 64)
	return n
}
