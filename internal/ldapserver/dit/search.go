package dit

import (
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/ldapserver"
)

// Window is the part of a search's result to return.
type Window struct {
	After int // The Serial of the last entry already returned.
	Size  int
}

// Search returns the entries under base that a request asks for, oldest first, and whether more follow.
func (t *Tree) Search(base *Entry, r *ldapserver.Request, window Window) (found []*Entry, more bool) {
	matches := t.Compile(r.Filter)
	for _, e := range t.toScan(base, r) {
		if e.Serial <= window.After || !inScope(e, base, r.Scope) || matches(e) != True {
			continue
		}
		if len(found) == window.Size {
			return found, true
		}
		found = append(found, e)
	}
	return found, false
}

// Compare returns the result of a compare request.
func (t *Tree) Compare(e *Entry, f ldapserver.Filter) error {
	if _, err := t.schema.Known(f.Attribute); err != nil {
		return err
	}
	if len(e.Get(f.Attribute).Values) == 0 {
		return &ldapserver.Error{Code: ldap.LDAPResultNoSuchAttribute}
	}
	return &ldapserver.Error{Code: compareCodes[t.Compile(f)(e)]}
}

var compareCodes = map[Truth]uint16{
	True:      ldap.LDAPResultCompareTrue,
	False:     ldap.LDAPResultCompareFalse,
	Undefined: ldap.LDAPResultInvalidAttributeSyntax,
}

func (t *Tree) toScan(base *Entry, r *ldapserver.Request) []*Entry {
	if r.Scope == ldap.ScopeBaseObject {
		return []*Entry{base}
	}
	entries, known := t.candidates(r.Filter)
	if !known {
		return t.entries
	}
	slices.SortFunc(entries, func(a, b *Entry) int { return a.Serial - b.Serial })
	return slices.Compact(entries)
}

func inScope(e, base *Entry, scope int) bool {
	switch scope {
	case ldap.ScopeSingleLevel:
		return parentKey(e.Key) == base.Key
	case ldap.ScopeChildren:
		return e != base && strings.HasPrefix(e.Key, base.Key)
	default:
		return strings.HasPrefix(e.Key, base.Key)
	}
}
