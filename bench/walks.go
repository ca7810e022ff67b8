package main

import (
	"bytes"
	"fmt"
	"net/url"

	"github.com/scimgate/scimgate/internal/testserver"
)

const walkPage = 100

// route is a way to walk through all users.
type route struct {
	view view
	// next returns the parameter for the page after the given one, which is nil at the start, or "" at the end.
	next func(previous answer, seen int) string
}

var (
	byIndex           = route{withoutGroups, nextIndex}
	byIndexWithGroups = route{withGroups, nextIndex}
	byCursor          = route{withoutGroups, nextCursor}
)

func nextIndex(previous answer, seen int) string {
	if bytes.Contains(previous, fmt.Appendf(nil, `"totalResults":%d,`, seen)) {
		return ""
	}
	return fmt.Sprintf("startIndex=%d", seen+1)
}

func nextCursor(previous answer, _ int) string {
	if previous == nil {
		return "cursor="
	}
	if cursors := previous.texts("nextCursor"); len(cursors) > 0 {
		return "cursor=" + url.QueryEscape(cursors[0])
	}
	return ""
}

func walk(from source, r route) func(*stage) contest {
	return func(s *stage) contest {
		d := s.serveSite(from)
		return contest{
			gateway: func() sample { return d.walk(s, s.connect(mainTenant), r) },
			baseline: func() (round sample) {
				args := []string{"-LLL", "-E", fmt.Sprintf("pr=%d/noprompt", pageSize), "-b", d.UsersDN, d.isUser}
				printed := d.timeTool(s, &round, "ldapsearch", "", append(args, d.userFields...)...)
				if found := bytes.Count(printed, []byte("\n"+d.nameAttribute+": ")); found != len(d.people) {
					s.Fatalf("ldapsearch found %d users, want %d", found, len(d.people))
				}
				return round
			},
		}
	}
}

// walkAgainst compares two walks through one gateway.
func walkAgainst(from source, r route, otherFrom source, otherRoute route) func(*stage) contest {
	return func(s *stage) contest {
		d, other := from(s), otherFrom(s)
		s.serve(d.tenant(mainTenant, "") + other.tenant("other", ""))
		return contest{
			gateway:  func() sample { return d.walk(s, s.connect(mainTenant), r) },
			baseline: func() sample { return other.walk(s, s.connect("other"), otherRoute) },
		}
	}
}

// walk fails unless it meets each person once, and with the group if the route asks for groups.
func (d *site) walk(t testserver.TB, c *client, r route) (round sample) {
	var ids []string
	var page answer
	for position := r.next(nil, 0); position != ""; position = r.next(page, len(ids)) {
		var err error
		path := fmt.Sprintf("/Users?count=%d&%s&%s", walkPage, position, r.view)
		round.time(func() { page, err = c.get(path) })
		testserver.Must(t, err, "walk")
		onPage := page.texts("id")
		if len(onPage) == 0 || r.view == withGroups && bytes.Count(page, []byte(`"value":"`+d.everyone.id)) != len(onPage) {
			t.Fatalf("%s lacks users or their group: %.500s", path, page)
		}
		ids = append(ids, onPage...)
	}
	testserver.Must(t, areAll(ids, d.people), "walk")
	return round
}
