package directory

import (
	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/testserver"
)

// Entry is an entry with its user and operational attributes.
type Entry struct{ *ldap.Entry }

// Get returns an attribute's first value, or "". The name's case does not matter.
func (e *Entry) Get(attribute string) string { return e.GetEqualFoldAttributeValue(attribute) }

// All returns an attribute's values. The name's case does not matter.
func (e *Entry) All(attribute string) []string { return e.GetEqualFoldAttributeValues(attribute) }

// Entry returns the entry at dn, and fails t if there is none.
func (d Directory) Entry(t testserver.TB, dn string) *Entry {
	t.Helper()
	entries, err := d.search(t, dn, ldap.ScopeBaseObject, "(objectClass=*)")
	testserver.Must(t, err, "read "+dn)
	return only(t, entries, dn)
}

// Exists reports whether there is an entry at dn.
func (d Directory) Exists(t testserver.TB, dn string) bool {
	t.Helper()
	entries, err := d.search(t, dn, ldap.ScopeBaseObject, "(objectClass=*)")
	if !ldap.IsErrorWithCode(err, ldap.LDAPResultNoSuchObject) {
		testserver.Must(t, err, "read "+dn)
	}
	return len(entries) > 0
}

// Find returns the entry under BaseDN that matches filter, and fails t unless there is exactly one.
func (d Directory) Find(t testserver.TB, filter string) *Entry {
	t.Helper()
	return only(t, d.Search(t, filter), filter)
}

// Search returns every entry under BaseDN that matches filter.
func (d Directory) Search(t testserver.TB, filter string) []*Entry {
	t.Helper()
	entries, err := d.search(t, d.BaseDN, ldap.ScopeWholeSubtree, filter)
	testserver.Must(t, err, "search for "+filter)
	return entries
}

// Equal returns the filter (attribute=value), with the value escaped.
func Equal(attribute, value string) string {
	return "(" + attribute + "=" + ldap.EscapeFilter(value) + ")"
}

func (d Directory) search(t testserver.TB, base string, scope int, filter string) ([]*Entry, error) {
	t.Helper()
	conn := d.admin(t)
	defer conn.Close()
	request := &ldap.SearchRequest{BaseDN: base, Scope: scope, Filter: filter, Attributes: []string{"*", "+"}}
	result, err := conn.SearchWithPaging(request, 1000)
	if err != nil {
		return nil, err
	}
	entries := make([]*Entry, len(result.Entries))
	for i, entry := range result.Entries {
		entries[i] = &Entry{entry}
	}
	return entries, nil
}

func only(t testserver.TB, entries []*Entry, wanted string) *Entry {
	t.Helper()
	if len(entries) != 1 {
		t.Fatalf("found %d entries for %s, want 1", len(entries), wanted)
	}
	return entries[0]
}
