package filter_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/scimgate/scimgate/internal/scimtest"
	"github.com/scimgate/scimgate/scim"
	"github.com/scimgate/scimgate/scim/filter"
)

const badgeURN = "urn:example:User"

// users is the standard type without nickName, and with an extension of other data types.
func users() *scim.ResourceType {
	standard := scim.Standard(scim.User)
	core := &scim.Schema{URN: scim.UserURN}
	for _, attribute := range standard.Core.Attributes {
		if attribute.Name != "nickName" {
			core.Attributes = append(core.Attributes, attribute)
		}
	}
	return &scim.ResourceType{Kind: scim.User, Core: core, Extensions: []*scim.Schema{standard.Extensions[0], {
		URN: badgeURN, Attributes: []*scim.Attribute{
			{Name: "badge", Type: scim.TypeInteger},
			{Name: "tags", Type: scim.TypeString, MultiValued: true},
			{Name: "pin", Type: scim.TypeString, Returned: scim.ReturnedNever},
		},
	}}}
}

func zoe(t testing.TB) scim.Resource {
	return scim.Resource{
		ID: "u1", LastModified: time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC),
		Attributes: scimtest.Object(t, `{
			"userName": "Zoë \"Z\" O'Neil\\", "externalId": "Ab-1", "active": true, "displayName": "ΟΔΟΣ ılık",
			"name": {"familyName": "O'Neil"},
			"emails": [{"value": "zoe@work.test", "type": "work", "primary": true}, {"value": "z@home.test", "type": "home"}],
			"groups": [{"value": "g1"}],
			"ENT": {"manager": {"value": "m1"}},
			"urn:example:User": {"badge": 9007199254740993, "tags": ["red", "blue"]}}`),
	}
}

var verdicts = map[string]bool{
	`userName eq "zoë \"z\" o'neil\\"`:        true,
	`USERNAME Eq "ZO\u00cb \"Z\" O'NEIL\\"`:   true,
	`userName eq "zoe \"z\" o'neil\\"`:        false,
	`userName sw "zoë "`:                      true,
	`userName sw "zoë  "`:                     false,
	`userName ew "\\"`:                        true,
	`userName co ""`:                          true,
	`userName gt "y" and userName lt "zz"`:    true,
	`displayName eq "οδος ılık"`:              true,
	`displayName eq "οδος ilik"`:              false,
	`externalId eq "ab-1"`:                    false,
	`externalId eq Ab-1`:                      true,
	scim.UserURN + `:name.familyName co "'N"`: true,
	`name pr`:                                true,
	`title pr`:                               false,
	`title ne "x"`:                           true,
	`not (title eq "x")`:                     true,
	`NOT(title pr)`:                          true,
	`title eq null`:                          true,
	`title ne null`:                          false,
	`title lt "x"`:                           false,
	`active eq "True"`:                       true,
	`active ne true`:                         false,
	`title pr and active eq true or name pr`: true,
	`title pr and (active eq true or name pr)`:    false,
	`name pr or title pr and active eq false`:     true,
	`emails co "@HOME"`:                           true,
	`emails.value ne "zoe@work.test"`:             true,
	`emails[type eq "work" and value co "home"]`:  false,
	`emails.type eq "work" and emails co "home"`:  true,
	`emails[type eq "home"].value sw "z@"`:        true,
	`emails[type eq "work"].value sw "z@"`:        false,
	`emails[primary eq "True"]`:                   true,
	`emails[not (primary pr)]`:                    true,
	`name[familyName sw "o"]`:                     true,
	`id eq "u1" and manager eq "m1"`:              true,
	`ENT:manager.value eq "M1"`:                   false,
	`groups[value eq "g1"]`:                       true,
	`groups.$ref eq "https://x/v2/Groups/g1"`:     true,
	`meta.resourceType eq "User"`:                 true,
	`meta.resourceType eq "Group"`:                false,
	`meta pr`:                                     true,
	`schemas eq "ENT"`:                            true,
	`schemas eq "` + scim.UserURN + `"`:           true,
	`schemas eq "` + scim.GroupURN + `"`:          false,
	`meta.lastModified ge "2026-03-01T12:00:00Z"`: true,
	`meta.lastModified gt "2026-03-01T12:00:00Z"`: false,
	`meta.created pr`:                             false,
	`badge eq 9007199254740993`:                   true,
	`badge eq 9007199254740992`:                   false,
	`badge gt "10"`:                               true,
	`tags eq "BLUE" and tags[value sw "r"]`:       true,

	`meta.lastModified eq "2026-03-01T13:00:00.000+01:00"`: true,
	`meta.lastModified eq "2026-03-01T13:00:00 01:00"`:     true,
}

func TestMatch(t *testing.T) {
	for text, want := range verdicts {
		expr, err := filter.Parse(scimtest.Expand(text), users(), filter.Limits{})
		if err != nil {
			t.Errorf("%s: %v", text, err)
		} else if got := filter.Match(expr, zoe(t)); got != want {
			t.Errorf("%s = %v, want %v", text, got, want)
		}
	}
}

var faults = map[string]string{
	`userName`:                       "position 9: expected an operator",
	`userName is "x"`:                `position 10: expected an operator (eq, ne, co, sw, ew, gt, ge, lt, le or pr), but found "is"`,
	`userName eq`:                    "position 12: expected a value, but it ends",
	`userName eq "x`:                 "position 13: the string has no closing quote",
	`userName eq "DOMAIN\user"`:      "write a backslash as",
	`userName eq "\ud83d"`:           "has a bad escape",
	`userName eq 'x'`:                "straight double quotes",
	`userName eq “x”`:                "straight double quotes",
	`userName eq "é" title pr`:       `position 17: expected "and", "or" or the end`,
	`(userName pr`:                   `expected "and", "or" or ")"`,
	`userName pr and`:                "expected an attribute",
	`not userName pr`:                `expected "(" after "not"`,
	`shoeSize eq 9`:                  `position 1: a User has no attribute "shoeSize"`,
	`title pr or nickName eq "x"`:    "position 13: nickName is not mapped",
	`active gt true`:                 "cannot be compared",
	`active eq "yes"`:                "active needs true or false",
	`name eq "x"`:                    "cannot be compared",
	`title gt null`:                  "cannot be compared",
	`badge eq 1.5`:                   "needs a whole number",
	`meta.created gt "yesterday"`:    "needs a time",
	`meta.location pr`:               "cannot be searched",
	`title[value pr]`:                "has no elements",
	`emails[type[value pr]]`:         "has no elements",
	`emails[shoe pr]`:                `no attribute "emails.shoe"`,
	`emails[type eq "work"].value`:   "expected an operator",
	"title eq \"\xff\"":              "not valid UTF-8",
	strings.Repeat("(", 30_000):      "limit of 32 levels",
	strings.Repeat("x", 40_000):      "limit of 32768 bytes",
	strings.Repeat("id pr or ", 600): "limit of 500 comparisons",
}

func TestFaultsNameTheirCause(t *testing.T) {
	for text, words := range faults {
		_, err := filter.Parse(text, users(), filter.Limits{})
		scimtest.Fault(t, err, scim.InvalidFilter, words)
	}
}

func TestSecretsCannotBeProbed(t *testing.T) {
	for _, text := range []string{`password sw "a"`, `title pr or PASSWORD pr`, `pin eq "1"`} {
		_, err := filter.Parse(text, users(), filter.Limits{})
		scimtest.Fault(t, err, scim.Sensitive, "cannot be used in a filter")
	}
}

func TestAnotherTypesAttributeHasNoValue(t *testing.T) {
	for text, want := range map[string]bool{
		`members pr`: false, `members[value eq "x"]`: false, `members.$ref pr`: false, `members ne "x"`: true, `members pr or name pr`: true,
	} {
		expr, err := filter.Parse(text, users(), filter.Limits{}, scim.Standard(scim.Group))
		if err != nil || filter.Match(expr, zoe(t)) != want {
			t.Errorf("%s: error %v, want a match of %v", text, err, want)
		}
		for _, path := range filter.Paths(expr) {
			if users().Attribute(path) == nil {
				t.Errorf("%s leaves %s for an adapter that does not have it", text, path)
			}
		}
	}
}

func TestParsePath(t *testing.T) {
	for text, want := range map[string]string{
		`Name.GivenName`: "name.givenName", `emails[type eq "a]b"].VALUE`: "emails.value", `ENT:manager`: "ENT:manager", `password`: "password",
	} {
		path, where, err := filter.ParsePath(scimtest.Expand(text), users(), filter.Limits{})
		if err != nil || path.String() != scimtest.Expand(want) || (where != nil) != strings.Contains(text, "[") {
			t.Errorf("%s = %s, %v, %v; want %s", text, path, where, err, want)
		}
	}
	for _, text := range []string{``, `shoe`, `emails[`, `emails[]`, `emails[type eq "work"]value`, `emails[type pr].value.x`, `title pr`} {
		_, _, err := filter.ParsePath(text, users(), filter.Limits{})
		scimtest.Fault(t, err, scim.InvalidPath, "position")
	}
}

func FuzzParse(f *testing.F) {
	for text := range verdicts {
		f.Add(scimtest.Expand(text))
	}
	resourceType, resource := users(), zoe(f)
	f.Fuzz(func(t *testing.T, text string) {
		expr, err := filter.Parse(text, resourceType, filter.Limits{}, scim.Standard(scim.Group))
		if err != nil {
			if _, ok := errors.AsType[*scim.Error](err); !ok {
				t.Fatalf("the error is no SCIM error: %v", err)
			}
			return
		}
		for _, path := range filter.Paths(expr) {
			if resourceType.Attribute(path) == nil {
				t.Fatalf("the filter uses %s, which the type does not have", path)
			}
		}
		negated, err := filter.Parse("not ("+text+" )", resourceType, filter.Limits{Depth: 33, Length: 1 << 16}, scim.Standard(scim.Group))
		if err != nil || filter.Match(negated, resource) == filter.Match(expr, resource) {
			t.Fatalf("its negation gives the same answer, or the error %v", err)
		}
	})
}

func FuzzParsePath(f *testing.F) {
	for _, text := range []string{`name.givenName`, `emails[type eq "work" and primary eq true].value`, `tags[value sw "r"]`, `ENT:manager.value`} {
		f.Add(scimtest.Expand(text))
	}
	resourceType := users()
	f.Fuzz(func(t *testing.T, text string) {
		path, where, err := filter.ParsePath(text, resourceType, filter.Limits{})
		if err != nil {
			scimtest.Fault(t, err, scim.InvalidPath, "")
			return
		}
		if again, _, err := filter.ParsePath(path.String(), resourceType, filter.Limits{}); err != nil || again != path {
			t.Fatalf("%s reads back as %s, %v", path, again, err)
		}
		for _, used := range filter.Paths(where) {
			if used.Parent() != path.Parent() {
				t.Fatalf("the filter of %s uses %s", path, used)
			}
		}
	})
}
