package slapd

import (
	"bytes"
	"fmt"

	"github.com/scimgate/scimgate/internal/testserver"
)

const baseLDIF = `dn: ` + Suffix + `
objectClass: domain
dc: example

dn: ` + GatewayDN + `
objectClass: person
cn: gateway
sn: gateway
userPassword: %s

dn: ` + UsersDN + `
objectClass: organizationalUnit
ou: people

dn: ` + GroupsDN + `
objectClass: organizationalUnit
ou: groups

`

const policyLDIF = `dn: ` + PolicyDN + `
objectClass: device
objectClass: pwdPolicy
cn: policy
pwdAttribute: userPassword
pwdLockout: TRUE

`

const personLDIF = `dn: %[1]s
objectClass: inetOrgPerson
uid: %[2]s
cn: Given%[3]d Family%[3]d
givenName: Given%[3]d
sn: Family%[3]d
displayName: Given%[3]d Family%[3]d
mail: %[2]s@example.test
employeeNumber: %[3]d
title: Title %[4]d

`

const everyoneLDIF = `dn: ` + EveryoneDN + `
objectClass: groupOfNames
cn: everyone
`

// PersonUID returns the uid of the nth person that Options.People loads, counting from 1.
func PersonUID(n int) string { return fmt.Sprintf("user%06d", n) }

// PersonDN returns that person's DN.
func PersonDN(n int) string { return "uid=" + PersonUID(n) + "," + UsersDN }

// load fills the database offline, which is many times faster than adding over LDAP.
func (s *Server) load(t testserver.TB, config string) {
	t.Helper()
	file := testserver.WriteFile(t, testserver.Dir(t), "load.ldif", s.initialLDIF())
	testserver.Command{
		Path: testserver.Program(t, "slapadd", "slapd"),
		Args: []string{"-q", "-w", "-f", config, "-l", file},
	}.Run(t)
}

func (s *Server) initialLDIF() []byte {
	var ldif bytes.Buffer
	fmt.Fprintf(&ldif, baseLDIF, s.BindPassword)
	if s.options.Lockout {
		ldif.WriteString(policyLDIF)
	}
	for n := 1; n <= s.options.People; n++ {
		fmt.Fprintf(&ldif, personLDIF, PersonDN(n), PersonUID(n), n, n%50)
	}
	if s.options.Everyone {
		ldif.WriteString(everyoneLDIF)
		for n := 1; n <= s.options.People; n++ {
			fmt.Fprintf(&ldif, "member: %s\n", PersonDN(n))
		}
		ldif.WriteString("\n")
	}
	ldif.WriteString(s.Expand(s.options.LDIF))
	return ldif.Bytes()
}
