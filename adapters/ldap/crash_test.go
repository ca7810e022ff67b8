package ldap_test

import (
	"fmt"
	"testing"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/scim"
)

type crash struct{}

// crashes ends a request before its nth write, as a kill would, with nothing undone.
// It reports false if the request has fewer writes.
func (x *tenant) crashes(n int, request func(*tenant) error) (hasCrashed bool) {
	x.t.Helper()
	defer func() {
		if cause := recover(); cause != nil {
			if _, hasCrashed = cause.(crash); !hasCrashed {
				panic(cause)
			}
		}
	}()
	x.must(request(x.beforeWrite(n, func() { panic(crash{}) })))
	return false
}

// atEachWrite runs a test for a crash before the second write, the third and so on, until there is none.
func atEachWrite(t *testing.T, fresh func(*testing.T) directory.Directory, test func(t *testing.T, dir directory.Directory, n int) (hasCrashed bool)) {
	t.Helper()
	for n, goesOn := 2, true; goesOn; n++ {
		goesOn = false
		t.Run(fmt.Sprint("before write ", n), func(t *testing.T) {
			if goesOn = test(t, fresh(t), n); !goesOn && n == 2 {
				t.Error("the request took only one write")
			}
		})
	}
}

func freshStock(t *testing.T) directory.Directory  { return stock(t).Fresh(t) }
func freshDomain(t *testing.T) directory.Directory { return domain(t).Fresh(t) }

func posix(c *ldap.Config) {
	c.Groups.Style, c.POSIX.Accounts = "posixGroup", true
}

func TestRenameCutShort(t *testing.T) {
	rename := set{"userName": "anne", "active": false}
	// Each of these comes between the crash and the retry, and returns who is then to be in the second group.
	for name, between := range map[string]func(x *tenant, ann, second string) []string{
		"nothing": func(_ *tenant, ann, _ string) []string { return []string{ann} },
		"the old name is reused": func(x *tenant, ann, _ string) []string {
			_, _ = x.tryCreate(scim.User, set{"userName": "ann"})
			return []string{ann}
		},
		"she is removed": func(x *tenant, ann, second string) []string {
			x.update(scim.Group, second, set{"members": removing(ann)})
			return nil
		},
		"all are removed": func(x *tenant, _, second string) []string {
			x.update(scim.Group, second, set{"members": exactly()})
			return nil
		},
	} {
		for style, options := range map[string][]option{"DNs": nil, "POSIX": {posix}} {
			t.Run(name+"/"+style, func(t *testing.T) {
				atEachWrite(t, freshStock, func(t *testing.T, dir directory.Directory, n int) bool {
					x := open(t, dir, options...)
					ann := x.create(scim.User, set{"userName": "ann", "password": password})
					first, second := x.group("first", ann), x.group("second", ann)
					report := x.create(scim.User, set{"userName": "report", "manager.value": ann})

					hasCrashed := x.crashes(n, func(x *tenant) error { return x.tryUpdate(scim.User, ann, rename) })
					binds(t, dir, dir.Find(t, directory.Equal("entryUUID", ann)).DN, password, false)
					want := between(x, ann, second)
					x.update(scim.User, ann, rename)

					same(t, "first", x.members(first), ann)
					same(t, "second", x.members(second), want...)
					same(t, "manager", x.values(scim.User, report, "manager.value"), ann)
					same(t, "notes", dir.Entry(t, "uid=anne,"+dir.UsersDN).All("labeledURI"))
					return hasCrashed
				})
			})
		}
	}
}

func TestCreateCutShort(t *testing.T) {
	for name, fresh := range map[string]func(*testing.T) directory.Directory{"OpenLDAP": freshStock, "Samba": freshDomain} {
		t.Run(name, func(t *testing.T) {
			atEachWrite(t, fresh, func(t *testing.T, dir directory.Directory, n int) bool {
				x := open(t, dir)
				create := func(x *tenant) error {
					_, err := x.tryCreate(scim.User, set{"userName": "joiner", "password": password})
					return err
				}
				hasCrashed := x.crashes(n, create)
				isServed := len(x.find(scim.User, `userName eq "joiner"`)) > 0
				binds(t, dir, dir.Find(t, "(cn=joiner)").DN, password, isServed)

				if err := create(x); isServed {
					fails(t, err, adapters.Duplicate)
				} else {
					x.must(err)
				}
				binds(t, dir, dir.Find(t, "(cn=joiner)").DN, password, true)
				return hasCrashed
			})
		})
	}
}

func TestDeleteCutShort(t *testing.T) {
	for name, test := range map[string]struct {
		fresh    func(*testing.T) directory.Directory
		disables bool
	}{"delete": {freshStock, false}, "disable": {freshStock, true}, "disable on Samba": {freshDomain, true}} {
		t.Run(name, func(t *testing.T) {
			atEachWrite(t, test.fresh, func(t *testing.T, dir directory.Directory, n int) bool {
				x := open(t, dir, func(c *ldap.Config) {
					if test.disables {
						c.OnDelete, c.DisabledDN = "disable", dir.AddOU(t, dir.BaseDN, "left")
					}
				})
				ann := x.user("ann")
				team := x.group("team", ann)
				x.group("other", ann)
				leave := func(x *tenant) error { return x.tryDelete(scim.User, ann) }

				hasCrashed := x.crashes(n, leave)
				if hasCrashed {
					x.must(leave(x))
				}
				fails(t, x.tryGet(scim.User, ann), adapters.NotFound)
				x.user("ann")
				same(t, "members", x.members(team))
				return hasCrashed
			})
		})
	}
}

func TestMoveCutShort(t *testing.T) {
	for name, fresh := range map[string]func(*testing.T) directory.Directory{"OpenLDAP": freshStock, "Samba": freshDomain} {
		t.Run(name, func(t *testing.T) {
			atEachWrite(t, fresh, func(t *testing.T, dir directory.Directory, n int) bool {
				sales, support := dir.AddOU(t, dir.UsersDN, "sales"), dir.AddOU(t, dir.UsersDN, "support")
				x := open(t, dir, func(c *ldap.Config) {
					c.Users.Route.By, c.Users.Route.To = "department", map[string]string{"Sales": sales, "Support": support}
				})
				ann := x.create(scim.User, set{"userName": "ann", "department": "sales"})
				team := x.group("team", ann)
				isIn(t, dir, "(cn=ann)", sales)
				move := func(x *tenant) error { return x.tryUpdate(scim.User, ann, set{"department": "Support"}) }

				hasCrashed := x.crashes(n, move)
				x.must(move(x))
				isIn(t, dir, "(cn=ann)", support)
				same(t, "members", x.members(team), ann)
				return hasCrashed
			})
		})
	}
}
