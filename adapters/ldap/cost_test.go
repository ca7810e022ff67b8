package ldap_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
	"github.com/scimgate/scimgate/scim"
)

const manyPeople = 5000

var (
	small = slapd.Shared(slapd.Options{People: 100, Everyone: true})
	large = slapd.Shared(slapd.Options{People: manyPeople, Everyone: true})
)

func (x *tenant) page(ids []string) (resources []scim.Resource) {
	x.t.Helper()
	x.must(x.Search(x.ctx, adapters.Query{Kind: scim.User, IDs: ids}, func(resource scim.Resource) { resources = append(resources, resource) }))
	return resources
}

func TestOperationsDoNotGrowWithTheDirectory(t *testing.T) {
	for size, server := range map[string]*slapd.Server{"small": small(t), "large": large(t)} {
		x := open(t, server.Directory)
		everyone, ids := x.findOne(scim.Group, `displayName eq "everyone"`), x.find(scim.User, `userName lt "user000101"`)
		x.update(scim.User, ids[0], set{"manager.value": ids[1]})
		x.must(x.tryDelete(scim.User, x.user("warm-up")))
		var added string
		for _, test := range []struct {
			name    string
			want    int
			request func(*tenant)
		}{
			{"look-up", 1, func(x *tenant) { x.findOne(scim.User, `userName eq "user000007"`) }},
			{"user with groups", 2, func(x *tenant) { same(t, "groups", x.values(scim.User, ids[2], "groups.value"), everyone) }},
			{"page with managers and groups", 4, func(x *tenant) { x.page(ids) }},
			{"short page", 3, func(x *tenant) { x.page(ids[:5]) }},
			{"group without members", 1, func(x *tenant) { x.must(x.tryGet(scim.Group, everyone)) }},
			{"create", 4, func(x *tenant) { added = x.user("joiner") }},
			{"change an attribute", 2, func(x *tenant) { x.update(scim.User, added, set{"title": "New"}) }},
			{"disable", 3, func(x *tenant) { x.update(scim.User, added, set{"active": false}) }},
			{"add a member", 6, func(x *tenant) { x.update(scim.Group, everyone, set{"members": adding(added)}) }},
			{"add a present member", 3, func(x *tenant) { x.update(scim.Group, everyone, set{"members": adding(added)}) }},
			{"test a member", 3, func(x *tenant) { x.findOne(scim.Group, `id eq "`+everyone+`" and members eq "`+added+`"`) }},
			{"test a group", 2, func(x *tenant) { x.findOne(scim.User, `id eq "`+added+`" and groups eq "`+everyone+`"`) }},
			{"remove a member", 6, func(x *tenant) { x.update(scim.Group, everyone, set{"members": removing(added)}) }},
			{"delete", 4, func(x *tenant) { x.must(x.tryDelete(scim.User, added)) }},
		} {
			operations := x.watch(test.request)
			if len(operations) != test.want {
				t.Errorf("%s, %s: %d operations, want %d:\n%.3000s", size, test.name, len(operations), test.want, strings.Join(operations, "\n"))
			}
			if !strings.HasPrefix(test.name, "page") && slices.ContainsFunc(operations, readsAllMembers) {
				t.Errorf("%s, %s: the member list was read", size, test.name)
			}
		}
	}
}

func readsAllMembers(operation string) bool {
	if strings.HasSuffix(operation, "(matched values only)") {
		return false
	}
	_, attributes, _ := strings.Cut(operation, " attributes=")
	return slices.Contains(strings.Split(attributes, ","), "member")
}

func TestWalkReadsALargeGroupOnce(t *testing.T) {
	x := open(t, large(t).Directory)
	everyone, ids := x.findOne(scim.Group, `displayName eq "everyone"`), x.find(scim.User, "")
	operations := x.watch(func(x *tenant) {
		for page := range slices.Chunk(ids[:500], 100) {
			for _, user := range x.page(page) {
				if groups := scim.Elements(user.Get(scim.PathGroups.Child("value"))); !slices.Equal(groups, scim.List{scim.String(everyone)}) {
					t.Fatalf("groups: got %v", groups)
				}
			}
		}
	})
	if reads := slices.DeleteFunc(operations, func(operation string) bool { return !readsAllMembers(operation) }); len(reads) != 1 {
		t.Errorf("the member list was read %d times", len(reads))
	}

	x.update(scim.Group, everyone, set{"members": removing(ids[0])})
	defer x.update(scim.Group, everyone, set{"members": adding(ids[0])})
	for _, user := range x.page(ids[:100]) {
		if isMember := user.Get(scim.PathGroups) != nil; isMember == (user.ID == ids[0]) {
			t.Errorf("after a removal, %s is a member: %t", user.ID, isMember)
		}
	}
}

func TestWholeGroupCostsOneScan(t *testing.T) {
	x := open(t, large(t).Directory)
	everyone := x.findOne(scim.Group, `displayName eq "everyone"`)
	var ids, members []string
	scan := x.watch(func(x *tenant) { ids = x.find(scim.User, "") })
	read := x.watch(func(x *tenant) { members = x.members(everyone) })
	same(t, "members", members, ids...)
	if len(read) > len(scan)+2 {
		t.Errorf("%d operations, where a scan takes %d", len(read), len(scan))
	}
}

func TestLargeGroupUnderTheStockSizeLimit(t *testing.T) {
	const people = 2100
	x := open(t, slapd.Start(t, slapd.Options{People: people, Everyone: true, StockSizeLimit: true}).Directory)
	members := x.members(x.findOne(scim.Group, ""))
	if len(members) != people {
		t.Fatalf("got %d members, want %d", len(members), people)
	}
	same(t, "members of a copy", x.members(x.group("copy", members...)), members...)
}

func TestLargeChangeToALargeGroup(t *testing.T) {
	server := large(t)
	x := open(t, server.Directory)
	ids := x.find(scim.User, "")
	team, dn := x.group("team", ids[2:]...), "cn=team,"+server.GroupsDN
	defer func() { x.must(x.tryDelete(scim.Group, team)) }()
	outsider := func() {
		server.LDIF(t, "dn: "+dn+"\nchangetype: modify\nadd: member\nmember: "+server.BindDN)
	}

	operations := x.beforeWrite(1, outsider).watch(func(x *tenant) { x.update(scim.Group, team, set{"members": exactly(ids[:3]...)}) })

	if !slices.ContainsFunc(operations, func(operation string) bool { return strings.Contains(operation, "replace: member") }) {
		t.Error("thousands of members were removed value by value")
	}
	same(t, "members", x.members(team), ids[:3]...)
	if !slices.Contains(server.Entry(t, dn).All("member"), server.BindDN) {
		t.Error("a member that was added meanwhile is lost")
	}
}

func BenchmarkLargeDirectory(b *testing.B) {
	x := open(b, slapd.Start(b, slapd.Options{People: 100_000, Everyone: true}).Directory)
	everyone, ids := x.findOne(scim.Group, ""), x.find(scim.User, "")
	extra, next := x.user("extra"), 0
	nextPage := func() []string {
		next = (next + 100) % len(ids)
		return ids[next : next+100]
	}
	for _, workload := range []struct {
		name string
		run  func()
	}{
		{"scan", func() { x.find(scim.User, "") }},
		{"whole group", func() { x.members(everyone) }},
		{"page", func() {
			x.must(x.Search(x.ctx, adapters.Query{Kind: scim.User, IDs: nextPage(), Returns: scim.Except(scim.PathGroups)}, func(scim.Resource) {}))
		}},
		{"page with groups", func() { x.page(nextPage()) }},
		{"user with groups", func() { x.values(scim.User, nextPage()[0], "groups") }},
		{"add and remove a member", func() {
			x.update(scim.Group, everyone, set{"members": adding(extra)})
			x.update(scim.Group, everyone, set{"members": removing(extra)})
		}},
		{"create and delete", func() { x.must(x.tryDelete(scim.User, x.user("brief"))) }},
	} {
		b.Run(workload.name, func(b *testing.B) {
			for b.Loop() {
				workload.run()
			}
		})
	}
}
