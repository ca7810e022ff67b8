package scim_test

import (
	"testing"

	"github.com/scimgate/scimgate/internal/scimtest"
	"github.com/scimgate/scimgate/scim"
)

func TestResolveCorrectsTheSpelling(t *testing.T) {
	for text, want := range map[string]string{
		"USERNAME":                 "userName",
		"Name.GivenName":           "name.givenName",
		scim.UserURN + ":title":    "title",
		"meta.lastmodified":        "meta.lastModified",
		"department":               "ENT:department",
		"ENT:Manager.Value":        "ENT:manager.value",
		"groups.$REF":              "groups.$ref",
		scim.GroupURN + ":title":   "",
		scim.UserURN + ":division": "",
		"ENT:title":                "",
		"ENT":                      "",
		"name.":                    "",
		"name.givenName.first":     "",
		"title.value":              "",
		":title":                   "",
	} {
		path, attribute := scim.Standard(scim.User).Resolve(scimtest.Expand(text))
		if path.String() != scimtest.Expand(want) || (attribute == nil) != (want == "") {
			t.Errorf("Resolve(%q) = %q, %v; want %q", text, path, attribute, want)
		}
	}
}

func TestSetLeavesNoEmptyObjects(t *testing.T) {
	attributes := scim.Object{}
	attributes.Set(scim.PathManager.Child("value"), scim.String("7"))
	scimtest.Equal(t, attributes, `{"ENT": {"manager": {"value": "7"}}}`)
	attributes.Set(scim.PathManager.Child("value"), nil)
	scimtest.Equal(t, attributes, `{}`)
}

func TestSelection(t *testing.T) {
	name := scim.Path{Name: "name"}
	given, family := name.Child("givenName"), name.Child("familyName")
	for _, c := range []struct {
		name                string
		selection           scim.Selection
		whole, given, other bool
	}{
		{"all", scim.Selection{}, true, true, true},
		{"none", scim.Only(), false, false, false},
		{"only the parent", scim.Only(name), true, true, true},
		{"only a part", scim.Only(given), true, true, false},
		{"except the parent", scim.Except(name), false, false, false},
		{"except a part", scim.Except(given), true, false, true},
		{"a part put back", scim.Except(name).With(given), true, true, false},
	} {
		got := [3]bool{c.selection.Has(name), c.selection.Has(given), c.selection.Has(family)}
		if want := [3]bool{c.whole, c.given, c.other}; got != want {
			t.Errorf("%s: has name, givenName, familyName = %v, want %v", c.name, got, want)
		}
	}
}
