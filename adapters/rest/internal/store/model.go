package store

import (
	"cmp"
	"slices"
	"sync"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/rest/internal/field"
	"github.com/scimgate/scimgate/adapters/rest/internal/paging"
	"github.com/scimgate/scimgate/adapters/rest/internal/record"
	"github.com/scimgate/scimgate/internal/keylock"
	"github.com/scimgate/scimgate/internal/mapping"
	"github.com/scimgate/scimgate/internal/setting"
	"github.com/scimgate/scimgate/scim"
)

const defaultMaxScan = 100_000

// Dialect is what a kind of API does that no config key says.
type Dialect struct {
	Format func(scim.Kind, record.Config, record.Extras) (record.Format, error)
	// IsPartial says that the layout is a standard's, of which the API may have only a part:
	// it may refuse a filter or get it wrong, and may not tell the groups of a user.
	IsPartial bool
	// VersionIsETag says that the version field can stand in for the ETag header.
	VersionIsETag bool
}

// Model is a [Layout] that is ready for use. The stores of a tenant share one,
// and with it their locks, because their servers share the data.
type Model struct {
	dialect Dialect
	users   *collection
	groups  *collection // nil if there are none
	// userGroups is nil unless the API tells the groups of a user.
	userGroups *userGroups

	maxScan            int
	sendsIfMatch       bool
	enforcesUniqueness bool
	removesLinks       bool

	locks keylock.Locks
	links *linkGate
}

// NewModel does no I/O. Its error is [setting.Problems].
func NewModel(config Layout, dialect Dialect) (*Model, error) {
	var problems setting.Problems
	p := parser{problems: &problems, pager: sync.OnceValue(func() paging.Pager {
		pager, err := paging.New("paging", config.Paging)
		problems.Nest("paging", err)
		return pager
	})}
	m := &Model{
		dialect:            dialect,
		maxScan:            cmp.Or(config.MaxScan, defaultMaxScan),
		sendsIfMatch:       !config.IgnoreETags,
		enforcesUniqueness: config.EnforcesUniqueness,
		removesLinks:       config.RemovesLinks != nil && *config.RemovesLinks,
		links:              newLinkGate(),
	}
	if config.MaxScan < 0 {
		p.fail("max_scan", "must be positive")
	}
	if config.UsersOnly {
		config.Groups, config.Users.Groups = nil, nil
	}
	if config.Groups != nil {
		m.addGroups(p.within("groups"), *config.Groups)
	}
	m.addUsers(p.within("users"), config.Users, config.WritePasswords)
	return m, problems.Err()
}

func (m *Model) addGroups(p parser, config Groups) {
	rosters := p.rosters(config)
	extras := record.Extras{}
	if rosters != nil {
		extras.Links = map[string]mapping.Rule{"members": {}}
	}
	m.groups = p.collection(scim.Group, config.Collection, m.dialect, extras)
	m.groups.idPrefix, m.groups.rosters = config.IDPrefix, rosters
	if rosters != nil && m.groups.format != nil {
		kinds := slices.DeleteFunc([]scim.Kind{scim.User, scim.Group}, func(kind scim.Kind) bool { return !m.groups.takes(kind) })
		mapping.ConfineMembers(m.groups.format.Type(), kinds...)
	}
}

func (m *Model) addUsers(p parser, config Users, passwords bool) {
	extras := record.Extras{Passwords: passwords}
	if config.Groups != nil && config.Groups.Field == "none" {
		config.Groups = nil
	}
	switch {
	case config.Groups != nil && m.groups == nil:
		p.fail("groups", "needs the table groups, which describes the groups themselves")
	case config.Groups != nil:
		m.userGroups = p.within("groups").userGroups(*config.Groups)
		extras.Links = map[string]mapping.Rule{"groups": {}}
	case m.groups != nil && m.groups.rosters != nil && m.groups.route.Exists():
		// It takes a scan of the groups, which no plain look-up should pay for.
		extras.Links = map[string]mapping.Rule{"groups": {Returned: "request"}}
	}
	m.users = p.collection(scim.User, config.Collection, m.dialect, extras)
	m.users.missingMeansDisabled = config.MissingMeansDisabled
	if m.users.format == nil {
		return
	}
	if _, mapped := m.users.place(scim.PathPassword); passwords && !mapped {
		p.fail("attributes.password", "must be mapped, since write_passwords is set")
	}
	if active, mapped := m.users.place(scim.PathActive); mapped && (active.ReadOnly || active.CreateOnly) ||
		m.users.format.Type().Attribute(scim.PathActive) == nil {
		p.fail("attributes.active", "cannot be dropped, read_only or create_only: a leaver would stay enabled, and the client would not be told")
	}
}

// userGroups is a [UserGroups] that is ready for use.
type userGroups struct {
	listing
	field, name field.Path
}

func (p parser) userGroups(config UserGroups) *userGroups {
	if (config.Field != "") == isGiven(config.List) {
		p.fail("field", "or else list must say where the groups of a user are")
	}
	return &userGroups{p.listing(config.Listing, getRules), p.field("field", config.Field), p.field("name_field", config.NameField)}
}

func (m *Model) collections() []*collection {
	if m.groups == nil {
		return []*collection{m.users}
	}
	return []*collection{m.users, m.groups}
}

// Describe implements [adapters.Backend].
func (m *Model) Describe() adapters.Description {
	var description adapters.Description
	for _, c := range m.collections() {
		described := adapters.Collection{Type: c.format.Type(), Dropped: c.format.Dropped}
		for _, op := range []adapters.Operation{adapters.OpSearch, adapters.OpCreate, adapters.OpUpdate, adapters.OpDelete} {
			if !c.supports(op) {
				described.Unsupported = append(described.Unsupported, op)
			}
		}
		description.Collections = append(description.Collections, described)
	}
	return description
}

// collectionFor fails unless the API has the operation for the kind.
func (m *Model) collectionFor(kind scim.Kind, op adapters.Operation) (*collection, error) {
	for _, c := range m.collections() {
		if c.kind == kind && c.supports(op) {
			return c, nil
		}
	}
	return nil, unsupported("The API has no way to %s a %s.", op, noun(kind))
}
