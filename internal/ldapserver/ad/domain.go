// Package ad is an in-memory directory that answers as Microsoft documents Active Directory to (MS-ADTS, MS-SAMR).
// It is for tests of the rules that Samba does not enforce, and has no access control: any account may do anything.
package ad

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"sync"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/ldapserver"
	"github.com/scimgate/scimgate/internal/ldapserver/dit"
)

// MaxReceiveBuffer is the size of request past which a domain controller drops the connection.
const MaxReceiveBuffer = 10 << 20

var supportedControls = []string{ldapserver.OIDPaging, ldapserver.OIDPermissive, ldapserver.OIDExtendedDN}

// Options describe a domain. Without them it has Microsoft's defaults.
type Options struct {
	MaxPageSize int // Entries in one response; 1,000.
	MaxValRange int // Values of one attribute in one response; 1,500.
	// IgnorePermissive accepts the permissive modify control but does not honour it, as Samba does for members.
	IgnorePermissive bool
	// RefusePasswordOnAdd follows the one of Microsoft's documents that forbids unicodePwd in an add.
	RefusePasswordOnAdd bool
}

// Domain is a directory. Its Handle method is an ldapserver.Handler.
type Domain struct {
	suffix  string
	options Options
	schema  dit.Schema

	mu        sync.Mutex
	tree      *dit.Tree
	usn       int
	evictions int
}

// New returns a domain that holds only its root and the CN=Users container.
func New(suffix string, options Options) (*Domain, error) {
	options.MaxPageSize, options.MaxValRange = cmp.Or(options.MaxPageSize, 1000), cmp.Or(options.MaxValRange, 1500)
	d := &Domain{suffix: suffix, options: options}
	d.schema = d.newSchema()
	d.tree = dit.NewTree(d.schema, dit.Dialect{Spell: spell, Match: d.match})
	if err := d.Seed(suffix, map[string][]string{"objectClass": {"domainDNS"}}); err != nil {
		return nil, err
	}
	return d, d.Seed("CN=Users,"+suffix, map[string][]string{"objectClass": {"container"}})
}

// Seed creates an entry without a connection, which is much faster for thousands.
func (d *Domain) Seed(dn string, attributes map[string][]string) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	if err := d.add(dn, ldapserver.Additions(attributes)); err != nil {
		return fmt.Errorf("add %s: %w", dn, err)
	}
	return nil
}

// EvictCookies forgets every paged search in progress, as other clients' searches can make a controller do.
func (d *Domain) EvictCookies() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.evictions++
}

// Handle answers a request.
func (d *Domain) Handle(r *ldapserver.Request) (ldapserver.Response, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	response, err := d.handle(r)
	return response, withDiagnostic(err)
}

func (d *Domain) handle(r *ldapserver.Request) (response ldapserver.Response, err error) {
	if err := r.CheckControls(supportedControls); err != nil {
		return response, err
	}
	switch {
	case r.Op == ldapserver.Bind:
		return response, d.bind(r)
	case r.IsForRootDSE():
		return ldapserver.Response{Entries: []ldapserver.Entry{d.rootDSE().Select(r.Attributes)}}, nil
	case r.Session.BoundDN == "":
		return response, ErrNotBound
	case r.Op == ldapserver.WhoAmI:
		return d.whoAmI(r.Session)
	case r.Op == ldapserver.SetPassword:
		return response, errUnknownExtended
	case r.Op == ldapserver.Search:
		return d.search(r)
	case r.Op == ldapserver.Compare:
		return response, d.compare(r)
	default:
		return response, d.write(r)
	}
}

func (d *Domain) rootDSE() *dit.Entry {
	return d.schema.NewEntry(map[string][]string{
		"defaultNamingContext":    {d.suffix},
		"rootDomainNamingContext": {d.suffix},
		"namingContexts":          {d.suffix},
		"highestCommittedUSN":     {strconv.Itoa(d.usn)},
		"supportedLDAPVersion":    {"3"},
		"supportedControl":        supportedControls,
		"supportedCapabilities":   {"1.2.840.113556.1.4.800"},
	})
}

func spell(attribute, value string) string {
	return strings.ToUpper(attribute) + "=" + strings.ReplaceAll(ldap.EscapeDN(value), "=", `\=`)
}
