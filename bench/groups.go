package main

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/directory"
)

// addsPerRound evens out the first writes to a large entry, for which the server must find room.
const addsPerRound = 5

func addMember(from source) func(*stage) contest {
	return func(s *stage) contest {
		d := s.serveSite(from)
		c, admin, turn := s.connect(mainTenant), d.Admin(s), 0
		// rejoin takes people out of the group, has add put each back, and looks that it did.
		rejoin := func(add func(entry)) {
			for range addsPerRound {
				turn++
				person, leave := d.person(turn), ldap.NewModifyRequest(d.everyone.dn, nil)
				leave.Delete("member", []string{person.dn})
				testserver.Must(s, admin.Modify(leave), "remove a member")
				add(person)
				_, err := findOne(admin, subtree(d.GroupsDN, directory.Equal("member", person.dn), []string{"cn"}), "cn", d.everyone.name)
				testserver.Must(s, err, "find the new member")
			}
		}
		return contest{
			gateway: func() (round sample) {
				rejoin(func(person entry) {
					patch := fmt.Sprintf(patchJSON, "add", "members", membersJSON([]entry{person}))
					round.time(func() {
						_, err := c.send(http.MethodPatch, "/Groups/"+d.everyone.id, patch, http.StatusNoContent)
						testserver.Must(s, err, "add a member")
					})
				})
				return round
			},
			baseline: func() (round sample) {
				rejoin(func(person entry) {
					d.timeTool(s, &round, "ldapmodify", fmt.Sprintf("dn: %s\nchangetype: modify\nadd: member\nmember: %s\n", d.everyone.dn, person.dn))
				})
				return round
			},
		}
	}
}

func readGroup(from source) func(*stage) contest {
	return func(s *stage) contest {
		d := s.serveSite(from)
		c, conn := s.connect(mainTenant), d.Gateway(s)
		return contest{
			gateway: func() sample { return timeGroup(s, c, http.MethodGet, d.everyone.id, "", d.people) },
			baseline: func() (round sample) {
				var ids []string
				keep := func(found *ldap.Entry) { ids = append(ids, d.idOf(found.GetAttributeValue(d.idAttribute))) }
				round.time(func() { testserver.Must(s, scan(conn, d.UsersDN, d.isUser, []string{d.idAttribute}, keep), "scan") })
				testserver.Must(s, areAll(ids, d.people), "scan")
				return round
			},
		}
	}
}

// putGroup sends half of all people as the members of a group, which before has
// what filled returns. A long timeout lets a miss show its size.
func putGroup(from source, filled func(people []entry) []string) func(*stage) contest {
	return func(s *stage) contest {
		d := from(s)
		s.serve(d.tenant(mainTenant, `timeout = "5m"`))
		c, dn, members := s.connect(mainTenant), "cn=half,"+d.GroupsDN, d.people[:len(d.people)/2]
		body := `{"schemas":["urn:ietf:params:scim:schemas:core:2.0:Group"],"displayName":"half","members":` + membersJSON(members) + "}"
		return contest{gateway: func() sample {
			d.Add(s, dn, directory.Attributes{"objectClass": {"groupOfNames"}, "cn": {"half"}, "member": filled(d.people)})
			defer d.Delete(s, dn)
			round := timeGroup(s, c, http.MethodPut, d.Entry(s, dn).Get(d.idAttribute), body, members)
			if stored := d.Entry(s, dn).All("member"); len(stored) != len(members) {
				s.Fatalf("the directory has %d members, want %d", len(stored), len(members))
			}
			return round
		}}
	}
}

// nobody is the empty DN, as a groupOfNames must have a member.
func nobody([]entry) []string {
	return []string{""}
}

func middleHalf(people []entry) (names []string) {
	for _, person := range people[len(people)/4:][:len(people)/2] {
		names = append(names, person.dn)
	}
	return names
}

// timeGroup sends a request whose answer must be a group with just those members.
func timeGroup(t testserver.TB, c *client, method, id, body string, members []entry) (round sample) {
	var group answer
	var err error
	round.time(func() { group, err = c.send(method, "/Groups/"+id, body, http.StatusOK) })
	testserver.Must(t, err, "send the request")
	testserver.Must(t, areAll(group.texts("value"), members), "check the members")
	return round
}

func membersJSON(members []entry) string {
	elements := make([]string, len(members))
	for i, member := range members {
		elements[i] = `{"value":"` + member.id + `"}`
	}
	return "[" + strings.Join(elements, ",") + "]"
}
