package ldapserver

import (
	"maps"
	"slices"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"
)

// Op is a kind of request.
type Op string

// The requests that reach interceptors.
const (
	Bind            Op = "bind"
	Search          Op = "search"
	Compare         Op = "compare"
	Add             Op = "add"
	Modify          Op = "modify"
	Rename          Op = "rename"
	Delete          Op = "delete"
	SetPassword     Op = "password modify"
	WhoAmI          Op = "who am I"
	StartTLS        Op = "start TLS"
	UnknownExtended Op = "unknown extended operation"

	unbind  Op = "unbind"
	abandon Op = "abandon"
)

// The controls that the directories here know.
const (
	OIDPaging     = ldap.ControlTypePaging
	OIDAssertion  = "1.3.6.1.1.12"
	OIDPostRead   = "1.3.6.1.1.13.2"
	OIDPermissive = "1.2.840.113556.1.4.1413"
	OIDExtendedDN = "1.2.840.113556.1.4.529"
)

// The extended operations.
const (
	OIDSetPassword = "1.3.6.1.4.1.4203.1.11.1"
	OIDWhoAmI      = "1.3.6.1.4.1.4203.1.11.3"
	oidStartTLS    = "1.3.6.1.4.1.1466.20037"
)

// Request is a decoded request. Only the fields of its Op are set.
type Request struct {
	Op      Op
	Session *Session
	// DN is the entry to act on, the base of a search, or the name to bind as.
	DN string

	Password    string // Bind and SetPassword.
	OldPassword string
	SASL        bool

	Scope      int
	SizeLimit  int
	TypesOnly  bool
	Filter     Filter // For Compare, an equality.
	Attributes []string

	Changes []ldap.Change // For Add, one addition for each attribute.

	NewRDN, NewParent string
	DeleteOldRDN      bool

	Controls []Control
	// These are decoded from Controls, and nil without theirs.
	Page      *Page
	Assertion *Filter
	PostRead  []string

	id        int
	resultTag ber.Tag
}

// Control is a control as it was sent.
type Control struct {
	OID      string
	Critical bool
	Value    string
}

// Page asks for one page of a search (RFC 2696).
type Page struct {
	Size   int
	Cookie string
}

// Control returns the request's control of that type, or nil.
func (r *Request) Control(oid string) *Control {
	if i := slices.IndexFunc(r.Controls, func(c Control) bool { return c.OID == oid }); i >= 0 {
		return &r.Controls[i]
	}
	return nil
}

// CheckControls refuses a request that has a critical control other than the supported ones.
func (r *Request) CheckControls(supported []string) error {
	for _, control := range r.Controls {
		if control.Critical && !slices.Contains(supported, control.OID) {
			return Refuse(ldap.LDAPResultUnavailableCriticalExtension, "critical extension is not recognized")
		}
	}
	return nil
}

// IsForRootDSE reports whether the request reads the entry that describes the server.
func (r *Request) IsForRootDSE() bool {
	return r.Op == Search && r.DN == "" && r.Scope == ldap.ScopeBaseObject
}

// Additions returns the changes that make an entry with these attributes.
func Additions(attributes map[string][]string) []ldap.Change {
	var changes []ldap.Change
	for _, name := range slices.Sorted(maps.Keys(attributes)) {
		changes = append(changes, ldap.Change{Operation: ldap.AddAttribute, Modification: ldap.PartialAttribute{Type: name, Vals: attributes[name]}})
	}
	return changes
}
