package adapters

import "github.com/scimgate/scimgate/scim"

// Target names the resource that a write is meant for.
type Target struct {
	Kind scim.Kind
	ID   string
	// Expects, unless nil, says whether the write may go ahead on a revision.
	Expects func(revision string) bool
}

// Check fails with [Stale] if the write may not go ahead on the revision.
func (t Target) Check(revision string) error {
	if t.Expects != nil && !t.Expects(revision) {
		return &Error{Kind: Stale}
	}
	return nil
}

// Update is a read, an edit and a write of one resource.
type Update struct {
	Target
	// Reads selects the attributes that Edit needs.
	Reads scim.Selection
	// Edit decides the change. It does not alter current, and may be called more
	// than once. Its error is returned unchanged, with nothing written.
	Edit func(current scim.Resource) (Change, error)
	// Returns selects the attributes of the result.
	Returns scim.Selection
}

// Change is what a POST, PUT or PATCH comes down to. It has been validated
// against the backend's own description.
type Change struct {
	// Attributes are those of the current resource as they are to be afterwards,
	// without password, members and groups. Elements of a multi-valued attribute
	// keep the type and primary that the client sent, even if the schema has neither.
	Attributes scim.Object
	// Changed lists the top-level attributes that differ from the current ones.
	Changed []scim.Path
	// Password, unless "", is the new password.
	Password string
	Members  MemberChange
}

// IsEmpty reports whether there is nothing to write.
func (c Change) IsEmpty() bool {
	return len(c.Changed) == 0 && c.Password == "" && c.Members.IsEmpty()
}

// MemberChange changes the members of a group. No id is in it twice.
//
// Adding a present member succeeds, and so does removing an absent or unknown
// one. Adding an unknown id is [Invalid]. Closing a circle is a [Conflict].
type MemberChange struct {
	Add    []string
	Remove []string
	// RemoveOthers removes every visible member that is not in Add.
	RemoveOthers bool
}

// IsEmpty reports whether the members stay as they are.
func (m MemberChange) IsEmpty() bool {
	return len(m.Add) == 0 && len(m.Remove) == 0 && !m.RemoveOthers
}
