package adaptertest

import (
	"maps"
	"strconv"
	"strings"
	"time"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
	"github.com/scimgate/scimgate/scim/filter"
)

// In these filters ~ stands for the tag, and a name in angle brackets for that resource's id.
var (
	filtersOnUsers = []string{
		`userName eq "ann~"`, `userName eq "ANN~"`, `userName eq "ann"`, `userName eq "ann~ "`, `userName ne "ann~"`,
		`userName sw "a"`, `userName ew "B~"`, `userName co "n~"`, `userName co ""`, `userName co "*"`, `userName pr`,
		`userName gt "bob~"`, `userName ge "bob~"`, `userName lt "bob~"`, `userName le "BOB~"`,

		// Directories ignore repeated spaces, and some ignore accents. SCIM does neither.
		`title eq "night nurse"`, `title eq "Night  Nurse"`, `title eq "chargé"`, `title eq "charge"`, `title co "t n"`,
		`title pr`, `not (title pr)`, `title eq null`, `title ne "Night Nurse"`, `not (title eq "Night Nurse")`,
		`not (title eq "charge")`, `not (title gt "d")`, `title sw "charg" and not (title ew "é")`,

		`externalId eq "Ext-~"`, `externalId eq "ext-~"`, `externalId eq "EXT-~"`, `externalId ne "Ext-~"`,
		`externalId sw "Ext"`, `externalId co "t-"`, `externalId pr`, `not (externalId pr)`,

		`active eq true`, `active eq false`, `active ne true`, `not (active eq false)`, `active pr`,

		`emails eq "ANN~@example.test"`, `emails.value ew "@example.test"`, `emails pr`, `not (emails pr)`,
		`emails[value co "bob"]`, `emails[type eq "work" and value sw "ann"]`, `emails[type eq "home"]`,

		`id eq "<ann>"`, `id ne "<ann>"`, `id eq "nobody"`, `not (id eq "nobody")`, `id eq "<ann>" or id eq "<cy>"`, `id pr`,

		`manager eq "<ann>"`, `manager.value ne "<ann>"`, `manager pr`, `not (manager pr)`, `manager eq "nobody"`,
		`id eq "<bob>" and manager eq "<ann>"`, `id eq "<bob>" and manager eq "<cy>"`,

		`groups eq "<red>"`, `groups[value eq "<blue>"]`, `not (groups eq "<red>")`, `groups pr`, `groups eq "nobody"`,
		`groups.display eq "RED~"`, `groups eq "<red>" and groups eq "<blue>"`,

		`meta.created gt "2001-01-01T00:00:00Z"`, `meta.lastModified lt "2001-01-01T00:00:00Z"`,
		`meta.created ge "<created>"`, `meta.created gt "<created>"`, `meta.created eq "<created>"`,

		`userName eq "ann~" or userName eq "bob~"`, `userName eq "ann~" and userName eq "bob~"`,
		`userName eq "cy~" or title gt "d"`, `(title pr or externalId pr) and not (active eq false or userName sw "d")`,
	}
	filtersOnGroups = []string{
		`displayName eq "RED~"`, `displayName ne "red~"`, `displayName sw "bl"`, `displayName co "e"`, `displayName gt "c"`,
		`externalId eq "Red-~"`, `externalId eq "red-~"`, `not (externalId pr)`, `id eq "<red>"`, `id ne "<red>"`,
		`members eq "<ann>"`, `members.value eq "<bob>"`, `members[value eq "<dee>"]`, `members eq "nobody"`,
		`members pr`, `not (members pr)`, `not (members eq "<ann>")`, `members[type eq "User"]`, `members[type eq "Group"]`,
		`id eq "<red>" and members[value eq "<ann>"]`, `id eq "<blue>" and members[value eq "<ann>"]`,
		`members eq "<ann>" and members eq "<bob>"`, `members eq "<cy>" or displayName eq "none~"`,
	}
)

// cast is the resources that the filters are tried on, by name.
type cast map[string]stored

func (s *session) cast() cast {
	text := func(text string) scim.Value { return scim.String(strings.ReplaceAll(text, "~", s.tag)) }
	email := func(address string) scim.Value {
		return scim.List{scim.Object{"value": text(address), "type": scim.String("work")}}
	}
	all := cast{}
	add := func(kind scim.Kind, name string, given values, members ...stored) {
		maps.DeleteFunc(given, func(path scim.Path, _ scim.Value) bool { return !s.writable(kind, path) })
		change := s.creation(kind, name, given)
		if s.writable(kind, scim.PathMembers) {
			change.Members.Add = ids(members...)
		}
		all[name] = s.create(kind, change)
	}
	add(scim.User, "ann", values{pathTitle: text("Night Nurse"), scim.PathExternalID: text("Ext-~"), pathEmails: email("ann~@example.test")})
	add(scim.User, "bob", values{
		pathTitle: text("Chargé"), scim.PathExternalID: text("ext-~"), pathEmails: email("bob~@other.test"),
		scim.PathActive: scim.Bool(false), scim.PathManager: link(all["ann"]),
	})
	add(scim.User, "cy", values{scim.PathManager: link(all["bob"])})
	add(scim.User, "dee", values{pathTitle: text("Charge"), scim.PathActive: scim.Bool(true)})
	if s.supports(scim.Group, adapters.OpCreate) {
		add(scim.Group, "red", values{scim.PathExternalID: text("Red-~")}, all["ann"], all["bob"])
		add(scim.Group, "blue", nil, all["bob"], all["cy"])
		add(scim.Group, "none", nil)
	}
	for name, resource := range all {
		all[name] = s.get(resource)
	}
	return all
}

func userFilters(s *session) {
	s.wantFiltered(scim.User, filtersOnUsers)
}

func groupFilters(s *session) {
	s.wantFiltered(scim.Group, filtersOnGroups)
}

// wantFiltered compares each search with what filter.Match makes of the resources as they are read.
func (s *session) wantFiltered(kind scim.Kind, filters []string) {
	s.need(kind, adapters.OpCreate)
	all := s.cast()
	replacements := []string{"~", s.tag, "<created>", all["bob"].Created.UTC().Format(time.RFC3339Nano)}
	for name, resource := range all {
		replacements = append(replacements, "<"+name+">", strings.Trim(strconv.Quote(resource.ID), `"`))
	}
	fill := strings.NewReplacer(replacements...)
	collection, _ := s.collection(kind)

	s.wantMatches("no filter", all, adapters.Query{Kind: kind})
	for _, text := range filters {
		_, err := filter.Parse(fill.Replace(text), scim.Standard(kind), filter.Limits{})
		s.must("parse "+text, err)
		expr, err := filter.Parse(fill.Replace(text), collection.Type, filter.Limits{})
		if err != nil {
			s.Logf("not tried, as the backend lacks an attribute: %s", text)
			continue
		}
		// Nothing is selected, so the adapter has to fetch for itself what the filter needs.
		s.wantMatches(text, all, adapters.Query{Kind: kind, Filter: expr, Returns: scim.Only()})
	}
}

func (s *session) wantMatches(what string, all cast, query adapters.Query) {
	s.Helper()
	found := s.search(query)
	for name, resource := range all {
		if _, got := found[resource.ID]; resource.kind == query.Kind && got != query.Matches(resource.Resource) {
			s.Errorf("%s: found %s is %t, want %t; it is %v", what, name, got, !got, resource.Attributes)
		}
	}
}

func searchByIDs(s *session) {
	ann, bob, cy := s.user("ann", nil), s.user("bob", nil), s.user("cy", nil)
	among := func(ids ...string) adapters.Query { return adapters.Query{Kind: scim.User, IDs: ids} }

	found := s.search(among(cy.ID, ann.ID))
	s.wantFound("two ids", found, ann, cy)
	s.wantValues(stored{found[ann.ID], scim.User}, values{scim.PathUserName: scim.String(ann.name())})
	s.wantFound("no ids", s.search(among([]string{}...)))
	s.wantFound("unknown ids among them", s.search(among(unknownID, bob.ID, "*", "../x", "")), bob)

	filtered := among(ann.ID, bob.ID)
	filtered.Filter = filter.Not{Term: filter.Comparison{
		Path: scim.PathUserName, Attribute: s.attribute(scim.User, scim.PathUserName), Operator: filter.Equal, Value: scim.String(ann.name()),
	}}
	s.wantFound("ids and a filter", s.search(filtered), bob)
}
