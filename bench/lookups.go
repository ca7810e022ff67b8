package main

import (
	"errors"
	"fmt"
	"net/url"
	"slices"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/testserver/directory"
)

// key is a way to name a user, to the gateway and to the directory. The path ends where a parameter can follow.
type key struct {
	path   func(entry) string
	filter func(*site, entry) string
}

var (
	byName = key{
		func(e entry) string { return "/Users?filter=userName+eq+%22" + url.QueryEscape(e.name) + "%22&" },
		func(d *site, e entry) string { return directory.Equal(d.nameAttribute, e.name) },
	}
	byID = key{
		func(e entry) string { return "/Users/" + e.id + "?" },
		func(_ *site, e entry) string { return e.withID },
	}
)

// view is the query that says whether a user comes with groups.
type view string

const (
	withGroups    view = ""
	withoutGroups view = "excludedAttributes=groups"
)

func lookUp(from source, by key, v view) func(*stage) contest {
	return func(s *stage) contest {
		d := s.serveSite(from)
		return contest{
			gateway: saturating(s, s.burst, d.lookingUp(s, by, v)),
			baseline: saturating(s, s.burst, func() func(int) error {
				conn, fields := d.Gateway(s), d.fields(v)
				return func(n int) error {
					person := d.person(n)
					search := subtree(d.UsersDN, "(&"+by.filter(d, person)+d.isServed+")", fields)
					_, err := findOne(conn, search, d.nameAttribute, person.name)
					return errors.Join(err, d.findGroups(conn, person, v))
				}
			}),
		}
	}
}

// lookingUp connects to the gateway, for [saturating].
func (d *site) lookingUp(s *stage, by key, v view) func() func(int) error {
	return func() func(int) error {
		c := s.connect(mainTenant)
		return func(n int) error {
			person := d.person(n)
			body, err := c.get(by.path(person) + string(v))
			if err != nil {
				return err
			}
			return d.shows(body, person, v)
		}
	}
}

// shows fails unless an answer holds that person and no other.
func (d *site) shows(body answer, person entry, v view) error {
	if v == withGroups && !slices.Contains(body.texts("value"), d.everyone.id) {
		return fmt.Errorf("the group is missing from %.500s", body)
	}
	return errors.Join(body.has("id", person.id), body.has("userName", person.name))
}

func (d *site) fields(v view) []string {
	if v == withGroups && d.hasMemberOf {
		return append(slices.Clip(d.userFields), "memberOf")
	}
	return d.userFields
}

// findGroups makes the search that the view needs, if any.
func (d *site) findGroups(conn *ldap.Conn, person entry, v view) error {
	if v == withoutGroups {
		return nil
	}
	filter := directory.Equal("member", person.dn)
	if d.hasMemberOf {
		filter = d.everyone.withID
	}
	_, err := findOne(conn, subtree(d.GroupsDN, "(&"+filter+d.isGroup+")", d.groupFields), "cn", d.everyone.name)
	return err
}

func findOne(conn *ldap.Conn, request *ldap.SearchRequest, attribute, value string) (*ldap.Entry, error) {
	found, err := conn.Search(request)
	if err != nil {
		return nil, err
	}
	if len(found.Entries) != 1 || found.Entries[0].GetAttributeValue(attribute) != value {
		return nil, fmt.Errorf("%s found %d entries, want only the one whose %s is %s", request.Filter, len(found.Entries), attribute, value)
	}
	return found.Entries[0], nil
}
