package ad_test

import (
	"testing"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/samba"
)

func people(controls ...ldap.Control) *ldap.SearchRequest {
	return &ldap.SearchRequest{
		BaseDN: samba.UsersDN, Scope: ldap.ScopeSingleLevel, Filter: "(cn=Person *)", Attributes: []string{"1.1"}, Controls: controls,
	}
}

func TestAPageHoldsAThousandEntries(t *testing.T) {
	dc, conn := start(t)
	seedPeople(t, dc, 1001)

	result, err := conn.Search(people())
	equal(t, "unpaged result", verdict(err), "4")
	equal(t, "unpaged entries", len(result.Entries), 1000)

	dc.ClearRequests()
	result, err = conn.SearchWithPaging(people(), 5000)
	testserver.Must(t, err, "page")
	equal(t, "entries and pages", []int{len(result.Entries), len(dc.Requests())}, []int{1001, 2})
}

func TestACookieHoldsOnItsConnectionUntilEvicted(t *testing.T) {
	dc, conn := start(t)
	seedPeople(t, dc, 3)
	result, err := conn.Search(people(ldap.NewControlPaging(1)))
	testserver.Must(t, err, "read the first page")
	next := people(&ldap.ControlPaging{PagingSize: 1, Cookie: result.Controls[0].(*ldap.ControlPaging).Cookie})

	_, err = dc.Gateway(t).Search(next)
	equal(t, "on another connection", verdict(err), "12 00000057")
	_, err = conn.Search(next)
	equal(t, "on its own", verdict(err), "ok")
	dc.EvictCookies()
	_, err = conn.Search(next)
	equal(t, "after eviction", verdict(err), "12 00000057")
}

func TestARangeHoldsFifteenHundredValues(t *testing.T) {
	dc, conn := start(t)
	members, big := seedPeople(t, dc, 4000), "CN=Big,"+samba.GroupsDN
	dc.Add(t, big, directory.Attributes{"objectClass": {"group"}, "member": members})

	for asked, want := range map[string]map[string][]string{
		"member":                 {"member": nil, "member;range=0-1499": members[:1500]},
		"member;range=1500-*":    {"member;range=1500-2999": members[1500:3000]},
		"Member;Range=3000-*":    {"member;range=3000-*": members[3000:]},
		"member;range=2-3":       {"member;range=2-3": members[2:4]},
		"member;range=3999-4500": {"member;range=3999-*": members[3999:]},
	} {
		entry, err := read(conn, big, asked)
		testserver.Must(t, err, "read "+asked)
		got := map[string][]string{}
		for _, a := range entry.Attributes {
			got[a.Name] = append(got[a.Name], a.Values...)
		}
		equal(t, asked, got, want)
	}
	_, err := read(conn, big, "member;range=4000-*")
	equal(t, "past the end", verdict(err), "1 00002121")
}
