package demo

import (
	"errors"
	"fmt"

	"github.com/scimgate/scimgate/internal/ldapserver/openldap"
)

const (
	suffix    = "dc=example,dc=test"
	gatewayDN = "cn=gateway," + suffix
	usersDN   = "ou=people," + suffix
	groupsDN  = "ou=groups," + suffix
)

var people = []struct{ uid, given, family, title, department, manager string }{
	{"mokafor", "Miriam", "Okafor", "Managing Director", "Management", ""},
	{"tlindqvist", "Tove", "Lindqvist", "Head of Engineering", "Engineering", "mokafor"},
	{"rmehta", "Rohan", "Mehta", "Platform Engineer", "Engineering", "tlindqvist"},
	{"zli", "Zoë", "Li", "Security Engineer", "Engineering", "tlindqvist"},
	{"soneil", "Siobhán", "O'Neil", "Head of Sales", "Sales", "mokafor"},
	{"dalvarez", "Diego", "Álvarez", "Account Manager", "Sales", "soneil"},
}

// sampleDirectory holds the people, a group for each department, and a group of those groups.
func sampleDirectory(password string) (*openldap.Directory, error) {
	directory, err := openldap.New(openldap.Options{Suffix: suffix, AdminDN: gatewayDN, AdminPassword: password})
	if err != nil {
		return nil, err
	}
	add := func(dn string, attributes map[string][]string) {
		err = errors.Join(err, directory.Add(dn, attributes))
	}
	add(usersDN, map[string][]string{"objectClass": {"organizationalUnit"}})
	add(groupsDN, map[string][]string{"objectClass": {"organizationalUnit"}})

	members := map[string][]string{}
	for _, p := range people {
		name := p.given + " " + p.family
		attributes := map[string][]string{
			"objectClass": {"inetOrgPerson"}, "cn": {name}, "displayName": {name}, "givenName": {p.given}, "sn": {p.family},
			"mail": {p.uid + "@example.test"}, "title": {p.title}, "departmentNumber": {p.department},
		}
		if p.manager != "" {
			attributes["manager"] = []string{personDN(p.manager)}
		}
		add(personDN(p.uid), attributes)
		members[p.department] = append(members[p.department], personDN(p.uid))
	}
	var departments []string
	for department, dns := range members {
		departments = append(departments, groupDN(department))
		add(groupDN(department), map[string][]string{"objectClass": {"groupOfNames"}, "member": dns})
	}
	add(groupDN("Staff"), map[string][]string{"objectClass": {"groupOfNames"}, "member": departments})
	return directory, err
}

func personDN(uid string) string { return fmt.Sprintf("uid=%s,%s", uid, usersDN) }

func groupDN(name string) string { return fmt.Sprintf("cn=%s,%s", name, groupsDN) }
