// Package openldap is an in-memory directory that answers as a stock OpenLDAP server does: with no
// overlays, so that nothing keeps references or uniqueness for the client.
package openldap

import (
	"cmp"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/ldapserver"
	"github.com/scimgate/scimgate/internal/ldapserver/dit"
)

const defaultSizeLimit = 500

var supportedControls = []string{ldapserver.OIDPaging, ldapserver.OIDAssertion, ldapserver.OIDPostRead, ldapserver.OIDPermissive}

// Options describe a directory.
type Options struct {
	// Suffix is the DN of the root entry, which must start with dc=.
	Suffix string
	// AdminDN and AdminPassword are the one account that may write. It has no entry.
	// Entries with a userPassword can bind too, and read all but passwords.
	AdminDN, AdminPassword string
	// SizeLimit bounds a search that is not paged. The default is 500.
	SizeLimit int
	// CapPaging applies SizeLimit to the total of a paged search too, as slapd does until told otherwise.
	CapPaging bool
}

// Directory is a directory. Its Handle method is an ldapserver.Handler.
type Directory struct {
	options Options

	mu         sync.Mutex
	tree       *dit.Tree
	lastChange time.Time
}

// New returns a directory that holds only its root entry.
func New(options Options) (*Directory, error) {
	options.SizeLimit = cmp.Or(options.SizeLimit, defaultSizeLimit)
	d := &Directory{options: options, tree: dit.NewTree(schema, dit.Dialect{Spell: spell, Match: match})}
	if err := d.Add(options.Suffix, map[string][]string{"objectClass": {"domain"}}); err != nil {
		return nil, err
	}
	return d, nil
}

// Add creates an entry without a connection. The values of its RDN can be left out.
func (d *Directory) Add(dn string, attributes map[string][]string) error {
	admin := &ldapserver.Session{BoundDN: d.options.AdminDN}
	if _, err := d.Handle(&ldapserver.Request{Op: ldapserver.Add, Session: admin, DN: dn, Changes: ldapserver.Additions(attributes)}); err != nil {
		return fmt.Errorf("add %s: %w", dn, err)
	}
	return nil
}

// Handle answers a request.
func (d *Directory) Handle(r *ldapserver.Request) (ldapserver.Response, error) {
	if err := r.CheckControls(supportedControls); err != nil {
		return ldapserver.Response{}, err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	switch r.Op {
	case ldapserver.Bind:
		return ldapserver.Response{}, d.bind(r)
	case ldapserver.WhoAmI:
		return whoAmI(r.Session), nil
	case ldapserver.Search:
		return d.search(r)
	case ldapserver.Compare:
		return ldapserver.Response{}, d.compare(r)
	default:
		return d.write(r)
	}
}

// target returns the entry that a request names, if its assertion holds.
func (d *Directory) target(r *ldapserver.Request) (*dit.Entry, error) {
	if r.Session.BoundDN == "" {
		return nil, &ldapserver.Error{Code: ldap.LDAPResultNoSuchObject} // slapd hides what it denies.
	}
	e, err := d.tree.Get(r.DN)
	if err != nil {
		return nil, err
	}
	if r.Assertion != nil && d.tree.Compile(*r.Assertion)(e) != dit.True {
		return nil, &ldapserver.Error{Code: ldap.LDAPResultAssertionFailed}
	}
	return e, nil
}

func (d *Directory) isAdmin(s *ldapserver.Session) bool {
	return s.BoundDN != "" && s.BoundDN == d.options.AdminDN
}

// slapd escapes in hexadecimal.
var hexEscapes = strings.NewReplacer(
	`\,`, `\2C`, `\+`, `\2B`, `\"`, `\22`, `\\`, `\5C`, `\<`, `\3C`, `\>`, `\3E`, `\;`, `\3B`, `\#`, `\23`, `\ `, `\20`, "=", `\3D`)

func spell(attribute, value string) string {
	return attribute + "=" + hexEscapes.Replace(ldap.EscapeDN(value))
}
