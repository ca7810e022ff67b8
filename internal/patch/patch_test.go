package patch_test

import (
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/intake"
	"github.com/scimgate/scimgate/internal/jsontext"
	"github.com/scimgate/scimgate/internal/mapping"
	"github.com/scimgate/scimgate/internal/patch"
	"github.com/scimgate/scimgate/internal/scimtest"
	"github.com/scimgate/scimgate/scim"
)

const (
	work = `{"value": "w@x", "type": "work", "primary": true}`
	home = `{"value": "h@x", "type": "home"}`
)

func user(t testing.TB) scim.Resource {
	return scim.Resource{ID: "u1", Attributes: scimtest.Object(t, `{
		"userName": "u", "title": "T", "active": false, "externalId": "7", "name": {"givenName": "G", "familyName": "F"},
		"emails": [`+work+`, `+home+`], "phoneNumbers": [{"value": "1", "type": "work"}], "groups": [{"value": "g1"}],
		"ENT": {"department": "D", "manager": {"value": "m1"}}, "urn:x:User": {"tags": ["a", "b"]}}`)}
}

func group(t testing.TB) scim.Resource {
	return scim.Resource{ID: "g1", Attributes: scimtest.Object(t,
		`{"displayName": "G", "members": [{"value": "u1", "type": "User"}, {"value": "g2", "type": "Group"}]}`)}
}

func parse(resourceType *scim.ResourceType, operations scim.Value) (*patch.Patch, error) {
	return patch.Parse(scim.Object{"operations": operations}, &intake.Reader{Schema: intake.NewSchema(resourceType)}, patch.Limits{Operations: 5})
}

func apply(t *testing.T, resourceType *scim.ResourceType, current scim.Resource, operations string) (adapters.Change, error) {
	t.Helper()
	parsed, err := parse(resourceType, scimtest.Value(t, "["+operations+"]"))
	if err != nil {
		return adapters.Change{}, err
	}
	return parsed.Apply(current)
}

// outcomes gives, for some operations, the attributes that they change.
var outcomes = [][2]string{
	{`{"op": "Add", "path": "TITLE", "value": "X"}`, `{"title": "X"}`},
	{`{"OP": "REPLACE", "Path": "active", "Value": "True"}`, `{"active": true}`},
	{`{"op": "replace", "path": "title", "value": ""}`, `{"title": null}`},
	{`{"op": "replace", "path": "title", "value": null}`, `{"title": null}`},
	{`{"op": "remove", "path": "title", "value": "T"}`, `{"title": null}`},
	{`{"op": "remove", "path": "active"}, {"op": "replace", "path": "title", "value": "T"}, {"op": "remove", "path": "userType"}`, `{}`},
	{`{"op": "remove", "path": "userName"}, {"op": "add", "path": "userName", "value": "U"}`, `{"userName": "U"}`},
	{`{"op": "replace", "path": "nickName", "value": 5}, {"op": "add", "path": "roles[primary eq \"True\"].value", "value": "r"}`, `{}`},

	{`{"op": "replace", "path": "name", "value": {"givenName": "X"}}`, `{"name": {"givenName": "X", "familyName": "F"}}`},
	{`{"op": "replace", "value": {"name": {"givenName": null}}}`, `{"name": {"familyName": "F"}}`},
	{`{"op": "remove", "path": "name.givenName"}, {"op": "remove", "path": "name.familyName"}`, `{"name": null}`},
	{
		`{"op": "replace", "value": {"name.givenName": "X", "ENT:department": "Y", "id": "u1", "schemas": [], "meta": {"a": 1}, "groups": [], "shoe": 9}}`,
		`{"name": {"givenName": "X", "familyName": "F"}, "ENT:department": "Y"}`,
	},
	{`{"op": "replace", "value": {"groups": [{"value": "g1", "display": "G"}], "password": null}}`, `{}`},
	{`{"op": "add", "value": {"ENT": {"department": "Y"}}}`, `{"ENT:department": "Y"}`},
	{`{"op": "replace", "path": "ENT", "value": {"manager": "m2"}}`, `{"ENT:manager": {"value": "m2"}}`},
	{`{"op": "remove", "path": "ENT"}`, `{"ENT:department": null, "ENT:manager": null}`},
	{`{"op": "replace", "value": {"ENT": ""}}`, `{"ENT:department": null, "ENT:manager": null}`},
	{`{"op": "add", "path": "manager", "value": [{"$ref": null, "value": "m2"}]}`, `{"ENT:manager": {"value": "m2"}}`},
	{`{"op": "replace", "path": "ENT:manager.value", "value": "m2"}`, `{"ENT:manager": {"value": "m2"}}`},
	{`{"op": "replace", "path": "manager", "value": {"value": ""}}`, `{"ENT:manager": null}`},
	{`{"op": "replace", "path": "manager", "value": {"displayName": "M"}}`, `{}`},
	{`{"op": "add", "path": "manager", "value": "m2"}, {"op": "remove", "path": "manager", "value": [{"value": "m1"}]}`, `{"ENT:manager": {"value": "m2"}}`},
	{`{"op": "remove", "path": "manager", "value": [{"value": "m1"}]}`, `{"ENT:manager": null}`},
	{`{"op": "remove", "path": "manager[value eq \"other\"]"}`, `{}`},

	{`{"op": "add", "path": "emails", "value": [{"value": "h@x", "type": "home"}]}`, `{}`},
	{`{"op": "add", "path": "emails", "value": {"value": "n@x"}}`, `{"emails": [` + work + `, ` + home + `, {"value": "n@x"}]}`},
	{
		`{"op": "add", "path": "emails", "value": [{"value": "H@x", "primary": true}]}`,
		`{"emails": [{"value": "w@x", "type": "work", "primary": false}, {"value": "H@x", "type": "home", "primary": true}]}`,
	},
	{`{"op": "replace", "path": "emails", "value": [` + home + `]}`, `{"emails": [` + home + `]}`},
	{`{"op": "replace", "path": "emails", "value": []}`, `{"emails": null}`},
	{`{"op": "remove", "path": "emails"}`, `{"emails": null}`},
	{`{"op": "remove", "path": "emails", "value": []}`, `{}`},
	{`{"op": "remove", "path": "emails", "value": [{"value": "H@X"}]}`, `{"emails": [` + work + `]}`},
	{`{"op": "remove", "path": "emails[type eq \"home\" and value ew \"x\"]"}`, `{"emails": [` + work + `]}`},
	{`{"op": "remove", "path": "emails[type eq \"home\"].value"}`, `{"emails": [` + work + `]}`},
	{`{"op": "remove", "path": "emails[type eq \"other\"]"}, {"op": "replace", "path": "emails[type eq \"other\"].value", "value": ""}`, `{}`},
	{`{"op": "replace", "path": "emails[type eq \"home\"]", "value": {"value": "n@x"}}`, `{"emails": [` + work + `, {"value": "n@x", "type": "home"}]}`},
	{`{"op": "replace", "path": "emails[primary eq true].value", "value": "n@x"}`, `{"emails": [{"value": "n@x", "type": "work", "primary": true}, ` + home + `]}`},
	{`{"op": "replace", "path": "emails.value", "value": "n@x"}`, `{"emails": [{"value": "n@x", "type": "work", "primary": true}, ` + home + `]}`},
	{`{"op": "replace", "path": "phoneNumbers[primary eq true].value", "value": "2"}`, `{"phoneNumbers": [{"value": "2", "type": "work"}]}`},
	{
		`{"op": "replace", "path": "addresses[type eq \"work\"].primary", "value": true}, {"op": "add", "path": "addresses[type eq \"work\"].locality", "value": "Oslo"}`,
		`{"addresses": [{"type": "work", "primary": true, "locality": "Oslo"}]}`,
	},
	{`{"op": "replace", "path": "phoneNumbers[type eq \"work\" and primary eq true].value", "value": "2"}`, `{"phoneNumbers": [{"value": "2", "type": "work"}]}`},
	{`{"op": "remove", "path": "phoneNumbers[primary eq true and type eq \"work\"]"}`, `{"phoneNumbers": null}`},
	{`{"op": "replace", "path": "emails[type eq \"home\" and primary eq false].value", "value": "n@x"}`, `{"emails": [` + work + `, {"value": "n@x", "type": "home"}]}`},
	{`{"op": "remove", "path": "emails[primary eq false]"}`, `{"emails": [` + work + `]}`},
	{`{"op": "remove", "path": "emails[type eq \"home\" and primary eq true]"}`, `{}`},
	{`{"op": "remove", "path": "phoneNumbers[primary eq false]"}, {"op": "remove", "path": "phoneNumbers[primary pr]"}`, `{}`},
	{
		`{"op": "replace", "path": "emails[type eq \"home\"].primary", "value": true}`,
		`{"emails": [{"value": "w@x", "type": "work", "primary": false}, {"value": "h@x", "type": "home", "primary": true}]}`,
	},
	{`{"op": "add", "path": "tags", "value": ["b", "c"]}, {"op": "remove", "path": "tags[value eq \"A\"]"}`, `{"urn:x:User:tags": ["b", "c"]}`},
}

func TestOperationsOnAttributes(t *testing.T) {
	for _, c := range outcomes {
		t.Run("", func(t *testing.T) {
			change, err := apply(t, scimtest.Users(t, nil), user(t), c[0])
			if err != nil {
				t.Fatalf("%s: %v", c[0], err)
			}
			changed := scim.Object{}
			for _, path := range change.Changed {
				changed[path.String()] = change.Attributes.Get(path)
			}
			t.Log(c[0])
			scimtest.Equal(t, changed, c[1])
		})
	}
}

func TestRefusedOperations(t *testing.T) {
	for _, c := range []struct {
		operations string
		errorType  scim.ErrorType
		words      string
	}{
		{``, scim.InvalidSyntax, `"Operations"`},
		{strings.Repeat(`{},`, 5) + `{}`, scim.TooMany, "the limit is 5"},
		{`{"op": "remove", "path": "title"}, {"op": "move"}`, scim.InvalidSyntax, `Operations[1]: "op" must be`},
		{`{"op": "remove"}`, scim.NoTarget, `needs a "path"`},
		{`{"op": "add", "path": "title"}`, scim.InvalidValue, `needs a "value"`},
		{`{"op": "add", "value": "x"}`, scim.InvalidValue, "must be an object"},
		{`{"op": "add", "path": "shoe", "value": 9}`, scim.InvalidPath, `no attribute "shoe"`},
		{`{"op": "add", "path": "emails[type eq", "value": 9}`, scim.InvalidPath, "position 15"},
		{`{"op": "replace", "path": "active", "value": 0}`, scim.InvalidValue, "active must be true or false"},
		{`{"op": "remove", "path": "userName"}`, scim.InvalidValue, "userName is required"},
		{`{"op": "replace", "path": "emails[value eq \"n@x\"].type", "value": "home"}`, scim.NoTarget, "emails"},
		{`{"op": "replace", "path": "emails[type eq \"other\"]", "value": {"value": "n@x"}}`, scim.NoTarget, "emails"},
		{`{"op": "replace", "path": "emails[type eq \"boat\"].value", "value": "n@x"}`, scim.NoTarget, "emails"},
		{`{"op": "remove", "path": "emails[display eq \"x\"]"}`, scim.InvalidFilter, "emails.display is not stored"},
		{`{"op": "replace", "path": "id", "value": "u2"}`, scim.NotMutable, "id"},
		{`{"op": "replace", "value": {"id": "u2"}}`, scim.NotMutable, "id"},
		{`{"op": "replace", "path": "meta.created", "value": "2026-01-01T00:00:00Z"}`, scim.NotMutable, "meta.created"},
		{`{"op": "add", "path": "groups", "value": [{"value": "g2"}]}`, scim.NotMutable, "groups"},
		{`{"op": "remove", "path": "groups"}`, scim.NotMutable, "groups"},
		{`{"op": "replace", "path": "externalId", "value": "8"}`, scim.NotMutable, "externalId"},
		{`{"op": "replace", "path": "name.formatted", "value": "X"}`, scim.NotMutable, "name.formatted"},
		{`{"op": "remove", "path": "password"}`, scim.NotMutable, "set active to false"},
	} {
		_, err := apply(t, scimtest.Users(t, nil), user(t), c.operations)
		scimtest.Fault(t, err, c.errorType, c.words)
	}
}

func TestPassword(t *testing.T) {
	const operation = `{"op": "replace", "value": {"password": "s3cret"}}`
	change, err := apply(t, scimtest.Users(t, nil), user(t), operation)
	if err != nil || change.Password != "s3cret" || change.Attributes["password"] != nil {
		t.Errorf("got %+v, %v", change, err)
	}
	_, err = apply(t, scimtest.Users(t, map[string]mapping.Rule{"password": {Drop: true}}), user(t), operation)
	scimtest.Fault(t, err, scim.NotMutable, "does not write passwords")
}

type ids = []string

var memberChanges = []struct {
	operations string
	want       adapters.MemberChange
	readsList  bool
}{
	{`{"op": "add", "path": "members", "value": [{"value": "a", "$ref": null, "display": null}, {"value": "a"}]}`, adapters.MemberChange{Add: ids{"a"}}, false},
	{`{"op": "add", "value": {"members": {"value": "a"}}}`, adapters.MemberChange{Add: ids{"a"}}, false},
	{`{"op": "Remove", "path": "members", "value": [{"value": "a"}]}`, adapters.MemberChange{Remove: ids{"a"}}, false},
	{`{"op": "remove", "path": "members", "value": []}`, adapters.MemberChange{}, false},
	{`{"op": "remove", "path": "members[value eq \"a\" or value eq \"b\"]", "value": null}`, adapters.MemberChange{Remove: ids{"a", "b"}}, false},
	{`{"op": "remove", "path": "members[value eq \"a\"]", "value": [{"value": "a"}]}`, adapters.MemberChange{Remove: ids{"a"}}, false},
	{`{"op": "remove", "path": "members", "name": "removeAll", "schemas": []}`, adapters.MemberChange{RemoveOthers: true}, false},
	{`{"op": "remove", "path": "members"}`, adapters.MemberChange{RemoveOthers: true}, false},
	{`{"op": "replace", "path": "members", "value": []}`, adapters.MemberChange{RemoveOthers: true}, false},
	{`{"op": "replace", "value": {"id": "g1", "displayName": "G", "members": null}}`, adapters.MemberChange{}, false},
	{`{"op": "add", "path": "members", "value": ["a"]}, {"op": "replace", "path": "members", "value": ["b", "c"]}, {"op": "remove", "path": "members[value eq \"c\"]"}`, adapters.MemberChange{Add: ids{"b"}, RemoveOthers: true}, false},
	{`{"op": "remove", "path": "members", "value": ["a", "b"]}, {"op": "add", "path": "members", "value": ["a"]}`, adapters.MemberChange{Add: ids{"a"}, Remove: ids{"b"}}, false},
	{`{"op": "remove", "path": "members[type eq \"Group\"]"}`, adapters.MemberChange{Remove: ids{"g2"}}, true},
	{`{"op": "replace", "path": "members[value eq \"u1\"]", "value": {"value": "a"}}`, adapters.MemberChange{Add: ids{"a"}, Remove: ids{"u1"}}, true},
}

func TestOperationsOnMembers(t *testing.T) {
	for _, c := range memberChanges {
		parsed, err := parse(scimtest.Groups(t, nil), scimtest.Value(t, "["+c.operations+"]"))
		if err != nil {
			t.Fatalf("%s: %v", c.operations, err)
		}
		change, err := parsed.Apply(group(t))
		if diff := cmp.Diff(c.want, change.Members); err != nil || diff != "" || change.Changed != nil {
			t.Errorf("%s: error %v, changed %v (-want +got):\n%s", c.operations, err, change.Changed, diff)
		}
		if got := parsed.Reads().Has(scim.PathMembers); got != c.readsList {
			t.Errorf("%s: reads the member list: %v", c.operations, got)
		}
	}
}

func TestAMalformedListNeverEmptiesAGroup(t *testing.T) {
	for _, op := range []string{"remove", "replace"} {
		for _, value := range []string{`null`, `""`, `{}`, `[{}]`, `[null]`, `[{"display": "A"}]`, `[[]]`, `true`} {
			_, err := apply(t, scimtest.Groups(t, nil), group(t), `{"op": "`+op+`", "path": "members", "value": `+value+`}`)
			scimtest.Fault(t, err, scim.InvalidValue, "members")
		}
	}
	_, err := apply(t, scimtest.Groups(t, nil), group(t), `{"op": "remove", "path": "members[display eq \"A\"]"}`)
	scimtest.Fault(t, err, scim.InvalidFilter, "members.display is not stored")
	_, err = apply(t, scimtest.Groups(t, nil), group(t), `{"op": "remove", "path": "members", "values": [{"value": "u1"}]}`)
	scimtest.Fault(t, err, scim.InvalidSyntax, `not in "values"`)
	_, err = apply(t, scimtest.Groups(t, nil), group(t), `{"op": "remove", "path": "members[value pr]", "value": [{"value": "u1"}]}`)
	scimtest.Fault(t, err, scim.InvalidValue, "not by both")
}

func TestWorkIsBounded(t *testing.T) {
	values := func(count int) string {
		elements := make([]string, count)
		for i := range elements {
			elements[i] = `{"value": "` + strconv.Itoa(i) + `@x"}`
		}
		return "[" + strings.Join(elements, ",") + "]"
	}
	many, users, groups := values(5000), scimtest.Users(t, nil), scimtest.Groups(t, nil)
	_, err := apply(t, users, user(t), `{"op": "add", "path": "emails", "value": `+many+`}`)
	scimtest.Fault(t, err, scim.TooMany, "replace emails whole")
	if change, err := apply(t, users, user(t), `{"op": "replace", "path": "emails", "value": `+many+`}`); err != nil || len(scim.Elements(change.Attributes["emails"])) != 5000 {
		t.Errorf("a replace failed: %v", err)
	}

	addAll := `{"op": "add", "path": "members", "value": ` + many + `}`
	if change, err := apply(t, groups, group(t), addAll); err != nil || len(change.Members.Add) != 5000 {
		t.Errorf("adding members failed: %v", err)
	}
	_, err = apply(t, groups, group(t), addAll+`, {"op": "remove", "path": "members[`+strings.Repeat("type pr and ", 450)+`type pr]"}`)
	scimtest.Fault(t, err, scim.TooMany, "Operations[1]")
}

func FuzzPatch(f *testing.F) {
	for _, c := range outcomes {
		f.Add(scimtest.Expand(c[0]), false)
	}
	for _, c := range memberChanges {
		f.Add(c.operations, true)
	}
	types := map[bool]*scim.ResourceType{false: scimtest.Users(f, nil), true: scimtest.Groups(f, nil)}
	resources := map[bool]scim.Resource{false: user(f), true: group(f)}
	f.Fuzz(func(t *testing.T, text string, isGroup bool) {
		operations, err := jsontext.Parse([]byte("["+text+"]"), 32)
		if err != nil {
			return
		}
		current := resources[isGroup]
		untouched := current.Attributes.Clone()
		var first adapters.Change
		parsed, err := parse(types[isGroup], operations)
		if err == nil {
			first, err = parsed.Apply(current)
		}
		if !scim.Equal(current.Attributes, untouched) {
			t.Fatal("the stored resource was altered")
		}
		if err != nil {
			if _, ok := errors.AsType[*scim.Error](err); !ok {
				t.Fatalf("the error is no SCIM error: %v", err)
			}
			return
		}
		if second, err := parsed.Apply(current); err != nil || !cmp.Equal(first, second) {
			t.Fatalf("a second run differs: %v\n%s", err, cmp.Diff(first, second))
		}
		if encoded := string(jsontext.Append(nil, first.Attributes)); hasNull(first.Attributes) || first.Attributes.Text("userName")+first.Attributes.Text("displayName") == "" {
			t.Fatalf("the result has a null or no name: %s", encoded)
		}
	})
}

func hasNull(value scim.Value) bool {
	switch value := value.(type) {
	case scim.Object:
		return slices.ContainsFunc(slices.Collect(maps.Values(value)), hasNull)
	case scim.List:
		return slices.ContainsFunc(value, hasNull)
	default:
		return value == nil
	}
}
