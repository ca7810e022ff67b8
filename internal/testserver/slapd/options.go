package slapd

import (
	"slices"
	"time"

	"github.com/scimgate/scimgate/internal/testserver/testca"
)

// Overlay is one of slapd's optional modules.
type Overlay string

// The overlays, each set up as an administrator commonly would.
const (
	MemberOf Overlay = "memberof" // Watches groupOfNames.
	RefInt   Overlay = "refint"   // Keeps member, uniqueMember and manager, asynchronously.
	Unique   Overlay = "unique"   // Keeps uid unique in the whole server, across Fresh directories too.
	PPolicy  Overlay = "ppolicy"  // Has no policy, and so locks nobody, without Options.Lockout.
	RetCode  Overlay = "retcode"  // Needed by Server.Fail.
	SyncProv Overlay = "syncprov" // Needed by Server.StartReplica.
	SortVLV  Overlay = "sssvlv"
)

// Usual returns the overlays that a well-kept production server has.
func Usual() []Overlay { return []Overlay{MemberOf, RefInt, Unique, PPolicy} }

// Options describe a server. The zero value has no overlays, no people, and pages without a cap on the total.
type Options struct {
	Overlays []Overlay
	// Lockout loads PPolicy with the default policy PolicyDN, which has pwdLockout: TRUE.
	Lockout bool
	// StockSizeLimit keeps slapd's default, which ends even a paged search after 500 entries.
	StockSizeLimit bool
	// IdleTimeout, in whole seconds, makes the server close idle connections.
	IdleTimeout time.Duration

	// People is how many people to load into UsersDN: see PersonDN.
	People int
	// Everyone also loads the group EveryoneDN, with all those people in it.
	Everyone bool
	// LDIF is loaded before the server starts, so overlays do not see it. It is written as for Directory.LDIF.
	LDIF string

	// CA issues the server's certificate and vouches for clients. The default is a new one.
	CA *testca.CA
	// Cert replaces the server's certificate, say with an expired one.
	Cert *testca.Cert
	// RequireClientCert refuses TLS without a certificate from CA. Clear text stays open.
	RequireClientCert bool

	// Global, Database and Access are extra lines of slapd.conf: before the database, after its
	// overlays, and before its own access rules.
	Global, Database, Access []string
}

func (o Options) with(overlay Overlay) Options {
	if !o.has(overlay) {
		o.Overlays = append(slices.Clip(o.Overlays), overlay)
	}
	return o
}

func (o Options) has(overlay Overlay) bool { return slices.Contains(o.Overlays, overlay) }
