package main

import (
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/directory"
)

const (
	userJSON = `{"schemas":["urn:ietf:params:scim:schemas:core:2.0:User"],"userName":%q,"active":true,"title":"Engineer",
"name":{"givenName":"Given%[2]d","familyName":"Family%[2]d"},"displayName":"Given%[2]d Family%[2]d",
"emails":[{"value":"mail%[2]d@example.test","type":"work","primary":true}]}`
	patchJSON = `{"schemas":["urn:ietf:params:scim:api:messages:2.0:PatchOp"],"Operations":[{"op":%q,"path":%q,"value":%s}]}`
)

func createUser(from source) func(*stage) contest {
	return func(s *stage) contest {
		d := s.serveSite(from)
		var created atomic.Int64
		create := saturating(s, s.burst, func() func(int) error {
			c := s.connect(mainTenant)
			return func(n int) error {
				name := "ours" + strconv.Itoa(n) + d.nameSuffix
				body, err := c.send(http.MethodPost, "/Users", fmt.Sprintf(userJSON, name, n), http.StatusCreated)
				if created.Add(1); err != nil {
					return err
				}
				return body.has("userName", name)
			}
		})
		return contest{
			gateway: func() sample {
				round := create()
				if stored := d.count(s, "("+d.nameAttribute+"=ours*)"); int64(stored) != created.Load() {
					s.Fatalf("%d users were created, but the directory has %d", created.Load(), stored)
				}
				return round
			},
			baseline: saturating(s, s.burst, func() func(int) error {
				conn := d.Gateway(s)
				return func(n int) error { return d.createDirectly(conn, n, "bare"+strconv.Itoa(n)+d.nameSuffix) }
			}),
		}
	}
}

// createDirectly makes sure that the name is free and that no group still lists it, adds the entry, and reads its id.
// Active Directory sees to the first part itself.
func (d *site) createDirectly(conn *ldap.Conn, n int, name string) error {
	request, named := d.addRequest(d.UsersDN, n, name), directory.Equal(d.nameAttribute, name)
	if !d.hasMemberOf {
		taken, err := conn.Search(subtree(d.BaseDN, "(|"+named+directory.Equal("member", request.DN)+")", []string{"1.1"}))
		if err != nil || len(taken.Entries) > 0 {
			return errors.Join(fmt.Errorf("%s is not free", name), err)
		}
	}
	if err := conn.Add(request); err != nil {
		return err
	}
	_, err := d.findUser(conn, named, d.userFields, name)
	return err
}

func patchUser(from source, v view) func(*stage) contest {
	return func(s *stage) contest {
		d := s.serveSite(from)
		// A title that is there already would need no write.
		var titles atomic.Int64
		newTitle := func() string { return fmt.Sprintf("Grade %d.%d", s.gateway.pid, titles.Add(1)) }
		return contest{
			gateway: saturating(s, s.burst, func() func(int) error {
				c := s.connect(mainTenant)
				return func(n int) error {
					person, title := d.person(n), newTitle()
					patch := fmt.Sprintf(patchJSON, "replace", "title", strconv.Quote(title))
					body, err := c.send(http.MethodPatch, byID.path(person)+string(v), patch, http.StatusOK)
					if err != nil {
						return err
					}
					return errors.Join(body.has("title", title), d.shows(body, person, v))
				}
			}),
			baseline: saturating(s, s.burst, func() func(int) error {
				conn := d.Gateway(s)
				return func(n int) error {
					return errors.Join(d.retitleDirectly(conn, d.person(n), newTitle(), v), d.findGroups(conn, d.person(n), v))
				}
			}),
		}
	}
}

// retitleDirectly finds the DN behind the id, and writes. OpenLDAP returns the
// result with the write (RFC 4527); Active Directory has to be asked.
func (d *site) retitleDirectly(conn *ldap.Conn, person entry, title string, v view) error {
	found, err := d.findUser(conn, person.withID, []string{d.nameAttribute}, person.name)
	if err != nil {
		return err
	}
	request := ldap.NewModifyRequest(found.DN, nil)
	request.Replace("title", []string{title})
	if d.hasMemberOf {
		written := conn.Modify(request)
		_, err = d.findUser(conn, person.withID, d.fields(v), person.name)
		return errors.Join(written, err)
	}
	request.Controls = []ldap.Control{postRead(d.userFields)}
	result, err := conn.ModifyWithResult(request)
	if err != nil {
		return err
	}
	if control, ok := ldap.FindControl(result.Controls, postReadOID).(*ldap.ControlString); !ok || !strings.Contains(control.ControlValue, title) {
		return fmt.Errorf("%s did not come back with its new title", found.DN)
	}
	return nil
}

const postReadOID = "1.3.6.1.1.13.2"

// postRead is not critical, as the gateway's is not: a stock server would refuse it for naming pwdEndTime.
func postRead(fields []string) ldap.Control {
	list := ber.NewSequence("")
	for _, field := range fields {
		list.AppendChild(ber.NewString(ber.ClassUniversal, ber.TypePrimitive, ber.TagOctetString, field, ""))
	}
	return ldap.NewControlString(postReadOID, false, string(list.Bytes()))
}

// findUser fails unless just one user matches, who has that name.
func (d *site) findUser(conn *ldap.Conn, filter string, fields []string, name string) (*ldap.Entry, error) {
	return findOne(conn, subtree(d.UsersDN, "(&"+filter+d.isUser+")", fields), d.nameAttribute, name)
}

// count asks the directory how many users match.
func (d *site) count(t testserver.TB, filter string) (n int) {
	testserver.Must(t, scan(d.Gateway(t), d.UsersDN, filter, []string{"1.1"}, func(*ldap.Entry) { n++ }), "count "+filter)
	return n
}
