package mapping_test

import (
	"maps"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/scimgate/scimgate/internal/mapping"
	"github.com/scimgate/scimgate/internal/scimtest"
	"github.com/scimgate/scimgate/scim"
)

type (
	rules  = map[string]mapping.Rule
	fields map[string][]string
)

func (f fields) get(field string) []string { return f[field] }

var preset = mapping.Config{Attributes: rules{
	"userName":        {To: "uid"},
	"externalId":      {To: "uri", Prefix: "id:"},
	"profileUrl":      {To: "uri"},
	"name.givenName":  {To: "givenName"},
	"name.familyName": {To: "sn", Placeholder: "(none)"},
	"name.formatted":  {To: "cn", Default: "{name.givenName} {name.familyName} || {userName}"},
	"emails":          {To: "mail", TypesTo: "uri", TypesPrefix: "type:"},

	`phoneNumbers[type eq "work"].value`:   {To: "phone", MaxLength: 5},
	`phoneNumbers[type eq "mobile"].value`: {To: "mobile", Multiple: true},
	`addresses[type eq "work"].locality`:   {To: "l"},
	`addresses[type eq "work"].region`:     {To: "st"},
}}

func build(t *testing.T, tenant mapping.Config) *mapping.Mapping {
	t.Helper()
	m, err := mapping.New(scim.User, preset, tenant, nil)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func applied(t *testing.T, stored fields, assignments []mapping.Assignment, err error) fields {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	after := fields{}
	maps.Copy(after, stored)
	for _, assignment := range assignments {
		if after[assignment.Field] = assignment.New; len(assignment.New) == 0 {
			delete(after, assignment.Field)
		}
	}
	return after
}

func TestCreateAndReadBack(t *testing.T) {
	bare := fields{"uid": {"a"}, "cn": {"a"}, "sn": {"(none)"}}
	for _, c := range []struct {
		name     string
		tenant   mapping.Config
		sent     string
		stored   fields
		readBack string
		dropped  []string
	}{
		{name: "only a userName", sent: `{}`, readBack: `{}`},
		{
			name: "rules share a field by prefix", sent: `{"externalId": "7", "profileUrl": "https://p"}`,
			stored: fields{"uri": {"id:7", "https://p"}},
		},
		{
			name:     "the primary address comes first, and types are kept",
			sent:     `{"emails": [{"value": "w@x", "type": "work"}, {"value": "h@x", "type": "home", "primary": true}, {"value": "W@x"}, {"value": "n@x"}]}`,
			stored:   fields{"mail": {"h@x", "w@x", "n@x"}, "uri": {"type:home:h@x", "type:work:w@x"}},
			readBack: `{"emails": [{"value": "h@x", "type": "home", "primary": true}, {"value": "w@x", "type": "work"}, {"value": "n@x"}]}`,
		},
		{
			name: "an address with no type is the main one", sent: `{"emails": [{"value": "a@x"}]}`, stored: fields{"mail": {"a@x"}},
			readBack: `{"emails": [{"value": "a@x", "type": "work", "primary": true}]}`,
		},
		{
			name:     "phones go by type",
			sent:     `{"phoneNumbers": [{"value": "1", "type": "Mobile"}, {"value": "2"}, {"value": "3", "type": "pager"}, {"value": "4", "type": "boat"}]}`,
			stored:   fields{"phone": {"2"}, "mobile": {"1"}},
			readBack: `{"phoneNumbers": [{"value": "2", "type": "work"}, {"value": "1", "type": "mobile"}]}`,
			dropped:  []string{`phoneNumbers[type eq "pager"]`, "phoneNumbers"},
		},
		{
			name: "an address is spread over fields", sent: `{"addresses": [{"type": "work", "locality": "Oslo", "region": "Viken"}]}`,
			stored: fields{"l": {"Oslo"}, "st": {"Viken"}},
		},
		{
			name: "value maps, constants and templates",
			tenant: mapping.Config{
				Attributes: rules{"active": {To: "status", Values: map[string]string{"true": "on", "false": "off"}}},
				Computed:   map[string]mapping.Computed{"shell": {Value: "/bin/sh"}, "home": {Value: "/home/{{{userName|local|upper}}}"}, "none": {Value: "{name.givenName}"}},
			},
			sent: `{"active": false}`, stored: fields{"status": {"off"}, "shell": {"/bin/sh"}, "home": {"/home/{A}"}},
		},
		{
			name: "a typed extension",
			tenant: mapping.Config{Attributes: rules{
				"urn:x:User:badge": {To: "badge", Type: scim.TypeInteger}, "URN:X:user:tags": {To: "tag", Multiple: true},
			}},
			sent: `{"URN:X:user": {"badge": 7, "tags": ["a", "b"]}}`, stored: fields{"badge": {"7"}, "tag": {"a", "b"}},
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			m := build(t, c.tenant)
			sent := scimtest.Object(t, c.sent)
			sent["userName"] = scim.String("a")
			assignments, err := m.Create(sent)
			stored, want := applied(t, nil, assignments, err), maps.Clone(bare)
			maps.Copy(want, c.stored)
			if diff := cmp.Diff(want, stored); diff != "" {
				t.Errorf("stored (-want +got):\n%s", diff)
			}
			if diff := cmp.Diff(c.dropped, m.Dropped(sent)); diff != "" {
				t.Errorf("dropped (-want +got):\n%s", diff)
			}
			if c.readBack == "" {
				c.readBack = c.sent
			}
			scimtest.Equal(t, m.Read(stored.get, scim.Except(scim.PathUserName, scim.Path{Name: "name"})), c.readBack)
		})
	}
}

func TestUpdateTouchesOnlyWhatChanged(t *testing.T) {
	stored := fields{
		"uid": {"a", "alias"}, "cn": {"Ann Lee"}, "givenName": {"Ann"}, "sn": {"Lee"},
		"uri": {"https://p", "id:7", "https://q"}, "phone": {"far too long"},
	}
	for _, c := range []struct {
		name, path string
		value      scim.Value
		changed    fields
	}{
		{"nothing", "name.givenName", scim.String("Ann"), nil},
		{"an unseen value is kept", "userName", scim.String("b"), fields{"uid": {"b", "alias"}}},
		{"others' values are kept", "externalId", nil, fields{"uri": {"https://p", "https://q"}}},
		{"a default follows its source", "name.givenName", scim.String("Bo"), fields{"givenName": {"Bo"}, "cn": {"Bo Lee"}}},
		{"a placeholder fills in", "name.familyName", nil, fields{"sn": {"(none)"}, "cn": {"a"}}},
		{"a value replaces the default", "name.formatted", scim.String("Dr Lee"), fields{"cn": {"Dr Lee"}}},
	} {
		t.Run(c.name, func(t *testing.T) {
			m := build(t, mapping.Config{})
			before := m.Read(stored.get, scim.Selection{})
			after := before.Clone()
			path, _ := m.Type.Resolve(c.path)
			after.Set(path, c.value)
			assignments, err := m.Update(stored.get, before, after)
			if diff := cmp.Diff(c.changed, applied(t, nil, assignments, err), cmpopts.EquateEmpty()); diff != "" {
				t.Errorf("(-want +got):\n%s", diff)
			}
		})
	}
}

func TestARuleForOneTypeIsEnforced(t *testing.T) {
	_, err := build(t, mapping.Config{}).Create(scimtest.Object(t, `{"userName": "a", "phoneNumbers": [{"type": "work", "value": "123456"}]}`))
	scimtest.Fault(t, err, scim.InvalidValue, `phoneNumbers[type eq "work"].value has 6 characters, and at most 5`)
}

func TestTheSchemaFollowsTheTenantsChanges(t *testing.T) {
	m := build(t, mapping.Config{Attributes: rules{
		"USERNAME": {MaxLength: 8, CreateOnly: true}, "phoneNumbers": {Drop: true}, "addresses": {Drop: true}, "department": {To: "ou", ReadOnly: true},
	}})
	var names []string
	for _, path := range m.Type.Paths() {
		names = append(names, path.Name)
	}
	if got, want := strings.Join(names, " "), "externalId userName name profileUrl emails department"; got != want {
		t.Errorf("attributes are %q, want %q", got, want)
	}
	if name := m.Type.Attribute(scim.PathUserName); name.MaxLength != 8 || name.Mutability != scim.Immutable || m.Bindings(scim.PathUserName)[0].To != "uid" {
		t.Errorf("userName is %+v", name)
	}
	if scim.Standard(scim.User).Attribute(scim.PathUserName).MaxLength != 0 {
		t.Error("the tenant's rule leaked into the standard schema")
	}
}

func TestFaultyRulesAreExplained(t *testing.T) {
	for words, tenant := range map[string]rules{
		"attributes.shoe: is no SCIM attribute":      {"shoe": {To: "x"}},
		"attributes.id: is set by the backend":       {"id": {To: "x"}},
		"attributes.title: needs `to`":               {"title": {Required: true}},
		"attributes.userName: must be mapped":        {"userName": {Drop: true}},
		"attributes.name: is complex":                {"name": {To: "x"}},
		"writes CN, and so does":                     {"displayName": {To: "cn"}, "name.formatted": {To: "CN"}},
		"attributes.title.pattern: error parsing":    {"title": {To: "x", Pattern: "("}},
		"attributes.title.default: uses {nickName}":  {"title": {To: "x", Default: "{nickName}"}},
		"attributes.title.default: has an unmatched": {"title": {To: "x", Default: "{userName"}},
		"stores two values as the same text":         {"title": {To: "x", Values: map[string]string{"a": "1", "b": "1"}}},
		"for both true and false":                    {"active": {To: "x", Values: map[string]string{"true": "1"}}},
		`"urn:x:User:a".type: must be one of`:        {"urn:x:User:a": {To: "x", Type: "int"}},
	} {
		if _, err := mapping.New(scim.User, preset, mapping.Config{Attributes: tenant}, nil); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
}
