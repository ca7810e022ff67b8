package intake_test

import (
	"fmt"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/intake"
	"github.com/scimgate/scimgate/internal/mapping"
	"github.com/scimgate/scimgate/internal/scimtest"
	"github.com/scimgate/scimgate/scim"
)

func create(t *testing.T, resourceType *scim.ResourceType, body string) (adapters.Change, []string, error) {
	t.Helper()
	reader := &intake.Reader{Schema: intake.NewSchema(resourceType)}
	document, err := reader.Document(scimtest.Value(t, body))
	if err != nil {
		return adapters.Change{}, nil, err
	}
	change, err := document.Create()
	return change, reader.Ignored, err
}

func replace(t *testing.T, resourceType *scim.ResourceType, current, body string, keepOmitted bool) (adapters.Change, error) {
	t.Helper()
	document, err := (&intake.Reader{Schema: intake.NewSchema(resourceType)}).Document(scimtest.Value(t, body))
	if err != nil {
		return adapters.Change{}, err
	}
	return document.Replace(scimtest.Object(t, current), keepOmitted)
}

func TestDialectsComeOutClean(t *testing.T) {
	for sent, want := range map[string]string{
		`"ACTIVE": "False", "Name": {"GIVENNAME": "A"}`:                                      `"active": false, "name": {"givenName": "A"}`,
		`"name.givenName": "A", "name": {"familyName": "B"}, "department": "D"`:              `"name": {"givenName": "A", "familyName": "B"}, "ENT": {"department": "D"}`,
		`"emails": {"value": "a@x"}`:                                                         `"emails": [{"value": "a@x"}]`,
		`"emails": [{"value": "a@x", "primary": true}, {"value": "b@x", "primary": "True"}]`: `"emails": [{"value": "a@x", "primary": true}, {"value": "b@x", "primary": false}]`,
		`"manager": "7"`: `"ENT": {"manager": {"value": "7"}}`,
		`"ENT": {"manager": [{"value": "7", "$ref": null, "displayName": "M"}]}`: `"ENT": {"manager": {"value": "7"}}`,
		`"ENT:manager": {"$ref": "../Users/a%2Fb"}`:                              `"ENT": {"manager": {"value": "a/b"}}`,
		`"urn:x:user": {"badge": "12", "tags": "a"}`:                             `"urn:x:User": {"badge": 12, "tags": ["a"]}`,
		`"title": "T", "ENT": {"manager": {"displayName": "M"}, "department": ""}, "emails": [{"type": "work", "value": null}], "name": {}`:                                                 `"title": "T"`,
		`"title": "T", "id": 5, "meta": {"a": 1}, "groups": [{"value": "g"}], "roles": [], "shoe": 9, "schemas": ["urn:scim:schemas:core:1.0"], "active": null, "name": {"formatted": "F"}`: `"title": "T"`,
	} {
		change, ignored, err := create(t, scimtest.Users(t, nil), `{"userName": "u", `+sent+`}`)
		if err != nil || ignored != nil {
			t.Errorf("%s: error %v, ignored %v", sent, err, ignored)
		}
		scimtest.Equal(t, change.Attributes, `{"userName": "u", `+want+`}`)
	}
}

func TestUnmappedAttributesAreNamed(t *testing.T) {
	withoutPassword := scimtest.Users(t, map[string]mapping.Rule{"password": {Drop: true}})
	change, ignored, err := create(t, withoutPassword, `{"userName": "u", "password": "p", "nickName": "n", "roles": "odd", "name": {"middleName": "m"}, "locale": ""}`)
	if diff := cmp.Diff([]string{"name.middleName", "nickName", "roles"}, ignored); err != nil || change.Password != "" || diff != "" {
		t.Errorf("error %v, password %q, ignored (-want +got):\n%s", err, change.Password, diff)
	}
}

func TestFaultsNameThePath(t *testing.T) {
	for _, c := range []struct {
		body      string
		errorType scim.ErrorType
		words     string
	}{
		{`[]`, scim.InvalidSyntax, "must be a JSON object"},
		{`{}`, scim.InvalidValue, "userName is required"},
		{`{"userName": "  "}`, scim.InvalidValue, "userName is required"},
		{`{"userName": 7}`, scim.InvalidValue, "userName must be a string"},
		{`{"userName": "a\u0000"}`, scim.InvalidValue, "NUL"},
		{`{"userName": "a", "active": "no"}`, scim.InvalidValue, "active must be true or false"},
		{`{"userName": "a", "active": true, "Active": false}`, scim.InvalidSyntax, "active is given twice"},
		{`{"userName": "a", "title": "ééééééééééé"}`, scim.InvalidValue, "title has 11 characters, and at most 10"},
		{`{"userName": "a", "userType": "Boss"}`, scim.InvalidValue, "userType must be one of Staff, Guest"},
		{`{"userName": "a", "emails": [{"value": "a@x"}, {"value": "b"}]}`, scim.InvalidValue, "emails[1].value must match the pattern @"},
		{`{"userName": "a", "emails": ["a@x"]}`, scim.InvalidValue, "emails[0] must be an object"},
		{`{"userName": "a", "name": "A"}`, scim.InvalidValue, "name must be an object"},
		{`{"userName": "a", "ENT": "x"}`, scim.InvalidValue, "ENT must be an object"},
		{`{"userName": "a", "manager": ["1", "2"]}`, scim.InvalidValue, "manager must be the id of a user"},
		{`{"userName": "a", "badge": 1.5}`, scim.InvalidValue, "badge must be a whole number"},
	} {
		_, _, err := create(t, scimtest.Users(t, nil), c.body)
		scimtest.Fault(t, err, c.errorType, c.words)
	}
}

const stored = `{"userName": "u", "title": "T", "active": false, "externalId": "7", "name": {"formatted": "F", "givenName": "G"},
	"emails": [{"value": "a@x", "type": "work", "primary": true}]}`

func TestPutClearsWhatIsLeftOutButNeverEnables(t *testing.T) {
	change, err := replace(t, scimtest.Users(t, nil), stored, `{"userName": "u", "active": null, "emails": [{"value": "a@x", "type": "work"}]}`, false)
	if got := fmt.Sprint(change.Changed); err != nil || got != "[name title]" {
		t.Errorf("changed %s, error %v", got, err)
	}
	scimtest.Equal(t, change.Attributes, `{"userName": "u", "active": false, "externalId": "7", "name": {"formatted": "F"},
		"emails": [{"value": "a@x", "type": "work", "primary": true}]}`)
}

func TestPutCanKeepWhatIsLeftOut(t *testing.T) {
	change, err := replace(t, scimtest.Users(t, nil), stored, `{"userName": "u", "title": "", "emails": null}`, true)
	if got := fmt.Sprint(change.Changed); err != nil || got != "[title]" {
		t.Errorf("changed %s, error %v", got, err)
	}
}

func TestPutCannotChangeAnImmutableValue(t *testing.T) {
	_, err := replace(t, scimtest.Users(t, nil), stored, `{"userName": "u", "externalId": "8"}`, false)
	scimtest.Fault(t, err, scim.NotMutable, "externalId cannot be changed")
}

func TestADisableIsNeverIgnored(t *testing.T) {
	for _, rule := range []mapping.Rule{{Drop: true}, {ReadOnly: true}} {
		users := scimtest.Users(t, map[string]mapping.Rule{"active": rule})
		_, err := replace(t, users, `{"userName": "u", "active": true}`, `{"userName": "u", "active": "False"}`, false)
		scimtest.Fault(t, err, scim.NotMutable, "active")
		if _, _, err := create(t, users, `{"userName": "u", "active": true}`); err != nil {
			t.Errorf("an active user with %+v: %v", rule, err)
		}
	}
}

func TestPutAndMembers(t *testing.T) {
	for members, want := range map[string]adapters.MemberChange{
		`"id": "g"`:       {},
		`"members": null`: {},
		`"members": []`:   {Add: []string{}, RemoveOthers: true},
		`"members": [{"value": "a", "$ref": null}, {"Value": "b"}, "a"]`: {Add: []string{"a", "b"}, RemoveOthers: true},
	} {
		change, err := replace(t, scimtest.Groups(t, nil), `{"displayName": "G"}`, `{"displayName": "G", `+members+`}`, false)
		if diff := cmp.Diff(want, change.Members); err != nil || diff != "" {
			t.Errorf("%s: error %v (-want +got):\n%s", members, err, diff)
		}
	}
	_, err := replace(t, scimtest.Groups(t, nil), `{}`, `{"displayName": "G", "members": [{"value": "a"}, {"display": "B"}]}`, false)
	scimtest.Fault(t, err, scim.InvalidValue, "members[1].value is required")
	_, _, err = create(t, scimtest.Groups(t, map[string]mapping.Rule{"members": {Drop: true}}), `{"displayName": "G", "members": ["a"]}`)
	scimtest.Fault(t, err, scim.NotMutable, "members")
}

func TestPutKeepsWhatAGetDoesNotShow(t *testing.T) {
	users := scimtest.Users(t, map[string]mapping.Rule{"title": {Returned: "never"}, "emails": {Returned: "request"}, "name.givenName": {Returned: "never"}})
	change, err := replace(t, users, stored, `{"userName": "u"}`, false)
	if err != nil || change.Changed != nil {
		t.Errorf("changed %v, error %v", change.Changed, err)
	}
}
