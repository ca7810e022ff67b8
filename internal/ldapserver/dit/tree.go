package dit

import (
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/ldapserver"
)

var errExists = ldapserver.Refuse(ldap.LDAPResultEntryAlreadyExists, "entry already exists")

// Dialect is what differs between servers' trees, beyond the schema.
type Dialect struct {
	// Spell returns one part of an RDN as the server writes it.
	Spell func(attribute, value string) string
	// Match returns the server's own Matcher for a filter without children, or nil for the usual one.
	Match func(ldapserver.Filter) Matcher
}

// Tree holds entries. The first to be added is its root.
type Tree struct {
	schema  Schema
	dialect Dialect
	entries []*Entry // By Serial.
	byKey   map[string]*Entry
	index   index
	serial  int
}

// NewTree returns an empty tree.
func NewTree(schema Schema, dialect Dialect) *Tree {
	return &Tree{schema: schema, dialect: dialect, byKey: map[string]*Entry{}, index: index{}}
}

// Get returns the entry at dn.
func (t *Tree) Get(dn string) (*Entry, error) {
	n, err := t.schema.parse(dn)
	if err != nil {
		return nil, err
	}
	return t.existing(n.key)
}

// ByKey returns the entry that the key of a DN names, or nil.
func (t *Tree) ByKey(key string) *Entry { return t.byKey[key] }

// Entries returns all entries, oldest first.
func (t *Tree) Entries() []*Entry { return t.entries }

// DraftNew returns the draft of a new entry, for Insert. It gets the values of its RDN if the additions lack them.
func (t *Tree) DraftNew(dn string, additions []ldap.Change) (*Entry, error) {
	draft := &Entry{schema: t.schema}
	for _, addition := range additions {
		if err := draft.Apply(addition, false); err != nil {
			return nil, err
		}
	}
	if err := t.place(draft, dn); err != nil {
		return nil, err
	}
	return draft, draft.applyRDN(ldap.AddAttribute)
}

// DraftRenamed returns the draft of e after a rename, for Commit.
func (t *Tree) DraftRenamed(e *Entry, r *ldapserver.Request) (*Entry, error) {
	parent, err := t.existing(parentKey(e.Key))
	if r.NewParent != "" {
		parent, err = t.Get(r.NewParent)
	}
	if err != nil {
		return nil, err
	}
	if strings.HasPrefix(parent.Key, e.Key) {
		return nil, ldapserver.Refuse(ldap.LDAPResultUnwillingToPerform, "cannot place an entry below itself")
	}
	draft := e.Draft()
	if r.DeleteOldRDN {
		if err := draft.applyRDN(ldap.DeleteAttribute); err != nil {
			return nil, err
		}
	}
	if err := t.place(draft, r.NewRDN+","+parent.DN); err != nil {
		return nil, err
	}
	return draft, draft.applyRDN(ldap.AddAttribute)
}

// Insert adds the draft of a new entry.
func (t *Tree) Insert(e *Entry) {
	t.serial++
	e.Serial = t.serial
	t.entries = append(t.entries, e)
	t.link(e)
}

// Commit turns e into its draft. If that renames it, all below it follows, and
// Commit returns the entries that have a new DN, by their old keys.
func (t *Tree) Commit(e, draft *Entry) (moved map[string]*Entry) {
	before := *e
	t.unlink(e)
	*e = *draft
	t.link(e)
	if e.DN == before.DN {
		return nil
	}
	moved = map[string]*Entry{before.Key: e}
	for _, below := range t.entries {
		if rest, found := strings.CutPrefix(below.Key, before.Key); found && below != e {
			moved[below.Key] = below
			t.unlink(below)
			below.Key, below.DN = e.Key+rest, strings.TrimSuffix(below.DN, before.DN)+e.DN
			t.link(below)
		}
	}
	return moved
}

// Delete removes an entry that has nothing below it.
func (t *Tree) Delete(e *Entry) error {
	if slices.ContainsFunc(t.entries, func(other *Entry) bool { return other != e && strings.HasPrefix(other.Key, e.Key) }) {
		return ldapserver.Refuse(ldap.LDAPResultNotAllowedOnNonLeaf, "subordinate objects must be deleted first")
	}
	t.unlink(e)
	t.entries = slices.DeleteFunc(t.entries, func(other *Entry) bool { return other == e })
	return nil
}

// place gives a draft a DN that no other entry has, below an entry that exists.
func (t *Tree) place(draft *Entry, dn string) error {
	n, err := t.schema.parse(dn)
	if err != nil || len(n.rdns) == 0 {
		return errInvalidDN
	}
	if t.byKey[n.key] != nil && n.key != draft.Key {
		return errExists
	}
	draft.DN, draft.Key, draft.RDN = dn, n.key, n.rdns[0]
	if len(t.entries) == 0 {
		return nil
	}
	parent, err := t.existing(parentKey(n.key))
	if err != nil {
		return err
	}
	draft.DN = t.spell(draft.RDN) + "," + parent.DN
	return nil
}

func (t *Tree) existing(key string) (*Entry, error) {
	if e := t.byKey[key]; e != nil {
		return e, nil
	}
	missing := &ldapserver.Error{Code: ldap.LDAPResultNoSuchObject}
	for ; key != "" && missing.MatchedDN == ""; key = parentKey(key) {
		if ancestor := t.byKey[key]; ancestor != nil {
			missing.MatchedDN = ancestor.DN
		}
	}
	return nil, missing
}

func (t *Tree) link(e *Entry) {
	t.byKey[e.Key] = e
	t.index.add(e)
}

func (t *Tree) unlink(e *Entry) {
	delete(t.byKey, e.Key)
	t.index.remove(e)
}
