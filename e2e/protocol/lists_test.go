package protocol_test

import (
	"fmt"
	"net/url"
	"slices"
	"testing"

	"github.com/scimgate/scimgate/e2e/harness"
)

func TestSorting(t *testing.T) {
	s := openLDAP(t, "", "")
	s.Post("/Users", `{"userName": "b", "title": "Zed", "emails": [{"value": "z@x.test", "type": "work"}, {"value": "a@x.test", "primary": true}]}`).Is(201)
	s.Post("/Users", `{"userName": "C", "title": "alpha", "emails": [{"value": "m@x.test"}], "active": false}`).Is(201)
	s.user("A")
	for query, want := range map[string]string{
		"sortBy=userName":                           "A,b,C",
		"SORTBY=USERNAME&sortOrder=Descending":      "C,b,A",
		"sortBy=title":                              "C,b,A",
		"sortBy=title&sortOrder=descending":         "A,b,C",
		"sortBy=emails&attributes=userName":         "b,C,A",
		"sortBy=active&count=1":                     "C",
		"sortBy=userName&startIndex=2&count=1":      "b",
		"sortBy=userName&startIndex=-4&count=99999": "A,b,C",
		"sortBy=userName&startIndex=99999999999":    "",
		"count=0":                                   "",
		"count=-1":                                  "",
	} {
		s.Get("/Users?"+query).Is(200).Has("Resources.*.userName", want).Has("totalResults", "3")
	}
	s.refused(s.Get("/Users?sortBy=nickName"), 400, "invalidValue", "sortBy")
	s.refused(s.Get("/Users?sortBy=password"), 403, "sensitive", "password")
	s.refused(s.Get("/Users?sortBy=title&sortOrder=up"), 400, "invalidValue", "sortOrder")
	s.refused(s.Get("/Users?count=ten"), 400, "invalidValue", "count")
}

func TestAWalkMissesNobodyWhileOthersComeAndGo(t *testing.T) {
	for _, byCursor := range []bool{false, true} {
		t.Run(fmt.Sprint("by cursor: ", byCursor), func(t *testing.T) {
			s := openLDAP(t, "", "")
			var everyone, seen []string
			for i := range 23 {
				everyone = append(everyone, s.user(fmt.Sprintf("user%02d", i)))
			}
			for index, cursor, more := 1, "", true; more; index += 5 {
				position := fmt.Sprint("startIndex=", index)
				if byCursor {
					position = "cursor=" + cursor
				}
				page := s.Get("/Users?sortBy=userName&count=5&" + position).Is(200)
				ids := page.Texts("Resources.*.id")
				seen, cursor = append(seen, ids...), page.Text("nextCursor")
				if more = len(ids) == 5 && (cursor != "" || !byCursor); more {
					s.Delete("/Users/" + ids[0]).Is(204)
					s.Delete("/Users/" + ids[4]).Is(204)
					s.user(fmt.Sprint("early", index))
				}
			}
			if !slices.Equal(seen, everyone) {
				t.Errorf("the walk gave\n%v\nwant\n%v", seen, everyone)
			}
			s.Get("/Users?count=5").Has("totalResults", "19")
		})
	}
}

func TestACursorOutlivesTheProcessButNotItsQuery(t *testing.T) {
	s := openLDAP(t, "", "")
	for _, name := range []string{"a", "b", "c"} {
		s.user(name)
	}
	first := s.Post("/Users/.search", `{"schemas": [], "cursor": "", "count": 2, "sortBy": "userName"}`).Is(200)
	first.Has("Resources.*.userName", "a,b").Has("startIndex", "")
	next := "cursor=" + url.QueryEscape(first.Text("nextCursor"))

	replica := harness.Start(t, harness.LDAPTenant("acme", s.dir, "")).Tenant("acme")
	replica.Get("/Users?sortBy=userName&"+next).Is(200).Has("Resources.*.userName", "c").Has("nextCursor", "").Has("totalResults", "3")
	s.refused(s.Get("/Users?"+next), 400, "invalidCursor", "")
	s.refused(s.Get("/Groups?cursor=abc"), 400, "invalidCursor", "")
	s.refused(s.Get("/Users?sortBy=userName&count=3&"+next), 400, "invalidCount", "2")
	s.refused(s.Get("/Users?cursor&count=1001"), 400, "invalidCount", "1000")
}

func TestAFilterIsNeverDroppedInSilence(t *testing.T) {
	s := openLDAP(t, "", "")
	s.user("a;b")
	s.user("other")
	s.Get(`/Users?filter=userName+eq+"a;b"`).Is(200).Has("Resources.*.userName", "a;b")
	s.Get(`/Users?Filter=userName%20eq%20%22other%22&x=%zz`).Is(200).Has("Resources.*.userName", "other")
	s.refused(s.Get(`/Users?filter=userName+eq+"100%"`), 400, "invalidFilter", "%25")
	s.refused(s.Get(`/Users?filter=id+pr&filter=title+pr`), 400, "invalidValue", "twice")
	s.refused(s.Find("/Users", `nickName eq "x"`), 400, "invalidFilter", "not mapped")
	s.refused(s.Find("/Users", `password sw "x"`), 403, "sensitive", "")
	s.refused(s.Post("/Users/.search", `{"filter": {"userName": "x"}}`), 400, "invalidSyntax", "filter")
}
