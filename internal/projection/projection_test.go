package projection_test

import (
	"testing"

	"github.com/scimgate/scimgate/internal/mapping"
	"github.com/scimgate/scimgate/internal/projection"
	"github.com/scimgate/scimgate/internal/scimtest"
	"github.com/scimgate/scimgate/scim"
)

func TestWhatAnAnswerHolds(t *testing.T) {
	users := scimtest.Users(t, map[string]mapping.Rule{"userName": {Returned: "always"}, "title": {Returned: "never"}})
	const (
		always = `"id": "1", "userName": "u"`
		name   = `"name": {"givenName": "G", "familyName": "F"}`
		emails = `"emails": [{"value": "a@x", "type": "work"}, {"value": "b@x"}]`
		groups = `"groups": [{"value": "g"}]`
		ent    = `"ENT": {"department": "D"}`
	)
	for _, c := range []struct{ attributes, excluded, want string }{
		{"", "", name + "," + emails + "," + groups + "," + ent},
		{"", "id, userName,GROUPS,ENT,name.givenName,emails.value", `"name": {"familyName": "F"}, "emails": [{"type": "work"}]`},
		{"NAME.givenName,shoe,title,password", "", `"name": {"givenName": "G"}`},
		{`emails[type eq "work"],department`, "", emails + "," + ent},
		{"badge", "", `"urn:x:User": {"badge": 7}`},
		{scim.UserURN + ":name,groups", "groups,name.familyName", `"name": {"givenName": "G"}`},
	} {
		body := scimtest.Object(t, `{`+always+`,`+name+`,`+emails+`,`+groups+`,`+ent+`, "title": "T", "password": "p", "urn:x:User": {"badge": 7}}`)
		view := projection.New(users, scimtest.Expand(c.attributes), scimtest.Expand(c.excluded))
		view.Apply(body)
		scimtest.Equal(t, body, `{`+always+`,`+c.want+`}`)
		if fetched, shown := view.Selection.Has(scim.PathGroups), body["groups"] != nil; fetched != shown {
			t.Errorf("%+v: groups are fetched: %v, but shown: %v", c, fetched, shown)
		}
	}
}
