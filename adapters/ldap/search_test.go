package ldap_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap"
	"github.com/scimgate/scimgate/internal/mapping"
	"github.com/scimgate/scimgate/internal/scimtest/property"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
	"github.com/scimgate/scimgate/scim"
	"github.com/scimgate/scimgate/scim/filter"
)

// pieces are what directories and SCIM tend to disagree on.
var pieces = []string{
	"a", "A", "b", "e", "E", "i", "I", "k", "s", "1", " ", "  ", "-", "*", "(", `\`, ",", "$", "é", "É", "e\u0301", "\u0301", "ß", "ẞ", "ss",
	"σ", "ς", "Σ", "ı", "İ", "\u212a", "ſ", "ﬁ", "Ａ", "李", "\u00a0", "\u00ad", "д", "Д", "ა", "Ა", "가", "\u11a8", "µ", "Μ", "\t",
}

func textOf(pieces []string) *rapid.Generator[string] {
	return rapid.Map(rapid.SliceOfN(rapid.SampledFrom(pieces), 1, 4), func(parts []string) string { return strings.Join(parts, "") })
}

const extension = "urn:example:User:"

func withOwnRules(c *ldap.Config) {
	c.Users.Attributes = map[string]mapping.Rule{
		"userType":          {To: "employeeType", Values: map[string]string{"a": "staff", "b e": "A"}},
		"nickName":          {To: "description", Prefix: "nick: "},
		extension + "exact": {To: "carLicense", CaseExact: true},
		extension + "uri":   {To: "labeledURI", Prefix: "own:"},
		extension + "level": {To: "roomNumber", Type: scim.TypeInteger},
	}
}

var userTexts = []string{
	"title", "externalId", "name.familyName", "name.givenName", "userType", "nickName", extension + "exact", extension + "uri",
}

// populate creates random users and groups. What the directory refuses is left out.
func populate(t *rapid.T, x *tenant) {
	var ids, users []string
	for i := range 12 {
		values := set{"userName": textOf(pieces).Draw(t, "userName"), "active": rapid.Bool().Draw(t, "active")}
		for _, name := range userTexts {
			if rapid.Bool().Draw(t, "has "+name) {
				values[name] = textOf(pieces).Draw(t, name)
			}
		}
		for name, types := range map[string][]string{"emails": {"work", "home"}, "phoneNumbers": {"work", "fax"}} {
			values[name] = scim.List{scim.Object{"type": scim.String(types[i%2]), "value": scim.String(textOf(pieces[:13]).Example(i))}}
		}
		if i%3 > 0 && len(users) > 0 {
			values["manager.value"], values[extension+"level"] = users[i%len(users)], scim.Number(fmt.Sprint(i))
		}
		if user, err := x.tryCreate(scim.User, values); err == nil {
			ids, users = append(ids, user.ID), append(users, user.ID)
		}
	}
	for i := range 4 {
		members := slices.DeleteFunc(slices.Clone(ids), func(string) bool { return rapid.IntRange(0, 3).Draw(t, "member") >= i })
		if group, err := x.tryCreate(scim.Group, set{"displayName": textOf(pieces).Draw(t, "group"), "members": adding(members...)}); err == nil {
			ids = append(ids, group.ID)
		}
	}
}

// drawFilter draws its values from what is stored, respelled and cut, so that many comparisons hold or nearly do.
func drawFilter(t *rapid.T, resourceType *scim.ResourceType, stored []scim.Resource, paths []string, depth int) string {
	switch next := func() string { return drawFilter(t, resourceType, stored, paths, depth-1) }; rapid.IntRange(-3, depth).Draw(t, "shape") {
	case 1:
		return "not (" + next() + ")"
	case 2:
		return "(" + next() + rapid.SampledFrom([]string{" and ", " or "}).Draw(t, "operator") + next() + ")"
	}
	name := rapid.SampledFrom(paths).Draw(t, "path")
	path, attribute := resourceType.Resolve(name)
	values := scim.Elements(rapid.SampledFrom(stored).Draw(t, "like").Get(path))
	operators := []string{"eq", "eq", "ne", "gt", "ge", "lt", "le", "co", "co", "sw", "sw", "ew", "ew"}
	if len(values) == 0 || attribute.Type == scim.TypeComplex {
		return name + " pr"
	}
	value := rapid.SampledFrom(values).Draw(t, "value")
	switch text, _ := value.(scim.String); {
	case attribute.Type == scim.TypeBoolean, path == scim.PathID, attribute.CaseExact && path.Sub == "value":
		operators = operators[:3]
	case attribute.Type == scim.TypeDateTime:
		moment, _ := time.Parse(time.RFC3339, string(text))
		moment = moment.Add(time.Duration(rapid.IntRange(-3, 3).Draw(t, "half seconds")) * time.Second / 2)
		operators, value = operators[:7], scim.String(moment.In(time.FixedZone("", 3600)).Format(time.RFC3339Nano))
	case attribute.Type == scim.TypeInteger:
		return fmt.Sprint(name, " ", rapid.SampledFrom(operators[:7]).Draw(t, "operator"), " ", value)
	default:
		runes := []rune(rapid.SampledFrom([]func(string) string{strings.Clone, strings.ToUpper, strings.ToLower}).Draw(t, "case")(string(text)))
		from := rapid.IntRange(0, len(runes)).Draw(t, "from")
		value = scim.String(runes[from : len(runes)-rapid.IntRange(0, len(runes)-from).Draw(t, "cut")])
	}
	literal, _ := json.Marshal(value)
	comparison := fmt.Sprintf(" %s %s", rapid.SampledFrom(operators).Draw(t, "operator"), literal)
	if resourceType.Attribute(path.Parent()).MultiValued && rapid.Bool().Draw(t, "as element") {
		return fmt.Sprintf("%s[%s%s and value pr]", path.Name, path.Sub, comparison)
	}
	return name + comparison
}

func TestSearchEqualsEvaluationInMemory(t *testing.T) {
	paths := map[scim.Kind][]string{
		scim.User: append([]string{
			"id", "userName", "userName", "active", "name.formatted", "emails", "emails.value", "emails.type", "phoneNumbers.value", extension + "level",
			"manager", "manager.value", "groups", "groups.value", "groups.display", "meta.lastModified",
		}, userTexts...),
		scim.Group: {"id", "displayName", "members", "members.value", "members.value", "members.type", "meta.created"},
	}
	// Filling a directory takes as long as a hundred searches, so each serves ten checks.
	var x *tenant
	checks, matches := 0, 0
	property.Check(t, func(r *rapid.T) {
		if checks++; checks%10 == 1 {
			x = open(t, stock(t).Fresh(t), withOwnRules)
			populate(r, x)
		}
		for _, kind := range []scim.Kind{scim.User, scim.Group} {
			var stored []scim.Resource
			x.must(x.Search(x.ctx, adapters.Query{Kind: kind}, func(resource scim.Resource) { stored = append(stored, resource) }))
			for range 2 * len(stored) {
				text := drawFilter(r, x.typeOf(kind), stored, paths[kind], 2)
				expr, err := filter.Parse(text, x.typeOf(kind), filter.Limits{})
				x.must(err)
				var want []string
				for _, resource := range stored {
					if filter.Match(expr, resource) {
						want = append(want, resource.ID)
					}
				}
				slices.Sort(want)
				if got := x.find(kind, text); !slices.Equal(got, want) {
					r.Fatalf("%+q: got %v, want %v\n%s", text, got, want, x.watch(func(x *tenant) { x.find(kind, text) }))
				}
				matches += len(want)
			}
		}
	})
	if matches == 0 {
		t.Error("no filter matched anything")
	}
}

func TestFiltersReachTheDirectory(t *testing.T) {
	x := open(t, stock(t).Fresh(t), withOwnRules)
	for text, want := range map[string]string{
		`userName eq "Zoë*"`:                               `(uid=Zo\c3\ab\2a)`,
		`userName sw "user01"`:                             `(uid=user01*)`,
		`externalId eq "E 1"`:                              `(labeledURI=urn:scimgate:external-id:E 1)`,
		`emails[type eq "work" and value ew "@corp.test"]`: `(mail=*@corp.test)`,
		`userType eq "A"`:                                  `(employeeType=staff)`,
		`nickName eq "x"`:                                  `(description=nick: x)`,
		`meta.lastModified gt "2026-01-02T04:04:05+01:00"`: `(modifyTimestamp>=20260102030405.0Z)`,
	} {
		operations := x.watch(func(x *tenant) { x.find(scim.User, text) })
		if search := operations[len(operations)-1]; !strings.Contains(search, want) {
			t.Errorf("%s: %s lacks %s", text, search, want)
		}
	}
}

func TestSearchIsNeverShort(t *testing.T) {
	capped := slapd.Start(t, slapd.Options{People: 501, StockSizeLimit: true})
	fails(t, open(t, capped.Directory).tryList(), adapters.TooMany, "size limit")

	x := open(t, large(t).Directory, func(c *ldap.Config) { c.MaxScan = 700 })
	_, err := x.tryFind(scim.User, `userName gt "user"`)
	fails(t, err, adapters.TooMany, "700")
	if got := len(x.find(scim.User, "")); got != manyPeople {
		t.Errorf("a plain list has %d users, want %d", got, manyPeople)
	}
}
