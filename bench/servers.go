package main

import (
	"slices"
	"strconv"
	"strings"

	"github.com/go-ldap/ldap/v3"
	"github.com/google/uuid"

	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/samba"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
)

var openLDAP = dialect{
	preset: "openldap", idAttribute: "entryUUID", nameAttribute: "uid",
	isUser: "(objectClass=inetOrgPerson)", isGroup: "(objectClass=groupOfNames)",
	isServed: "(&(objectClass=inetOrgPerson)(uid=*)(!(&(labeledURI=urn:scimgate:note:unfinished)(!(userPassword=*)))))",
	userFields: strings.Fields(`entryUUID entryCSN createTimestamp modifyTimestamp labeledURI uid cn sn givenName displayName
		title employeeType preferredLanguage userPassword pwdEndTime mail telephoneNumber mobile homePhone facsimileTelephoneNumber pager
		postalAddress street l st postalCode homePostalAddress employeeNumber businessCategory o ou departmentNumber manager`),
	groupFields: []string{"entryUUID", "entryCSN", "cn"},
	idOf:        func(stored string) string { return stored },
	newUser: func(n int, name string) (string, directory.Attributes) {
		attributes := personalAttributes(n)
		attributes["objectClass"], attributes["uid"], attributes["cn"] = []string{"inetOrgPerson"}, []string{name}, attributes["displayName"]
		return "uid=" + name, attributes
	},
}

var activeDirectory = dialect{
	preset: "active-directory", idAttribute: "objectGUID", nameAttribute: "userPrincipalName", nameSuffix: "@" + samba.Domain,
	isUser: "(&(objectCategory=person)(objectClass=user))", isGroup: "(objectClass=group)",
	isServed: "(&(&(objectCategory=person)(objectClass=user))(!(labeledURI=urn:scimgate:note:unfinished)))",
	userFields: strings.Fields(`objectGUID uSNChanged whenCreated whenChanged adminDisplayName userPrincipalName sAMAccountName
		sn givenName middleName personalTitle generationQualifier displayName title employeeType preferredLanguage
		userAccountControl mail proxyAddresses labeledURI telephoneNumber mobile homePhone facsimileTelephoneNumber pager
		streetAddress l st postalCode c employeeNumber company division department manager`),
	groupFields: []string{"objectGUID", "cn"},
	hasMemberOf: true,
	idOf:        guidText,
	newUser: func(n int, name string) (string, directory.Attributes) {
		const enabledWithoutPassword = "544"
		account, _, _ := strings.Cut(name, "@")
		attributes := personalAttributes(n)
		attributes["objectClass"], attributes["userAccountControl"] = []string{"user"}, []string{enabledWithoutPassword}
		attributes["userPrincipalName"], attributes["sAMAccountName"] = []string{name}, []string{account}
		return "CN=" + account, attributes
	},
}

func personalAttributes(n int) directory.Attributes {
	number := strconv.Itoa(n)
	return directory.Attributes{
		"givenName": {"Given" + number}, "sn": {"Family" + number}, "displayName": {"Given" + number + " Family" + number},
		"mail": {"mail" + number + "@example.test"}, "title": {"Engineer"},
	}
}

// guidText turns the first three groups of an objectGUID around, as Windows does.
func guidText(stored string) string {
	var id uuid.UUID
	copy(id[:], stored)
	slices.Reverse(id[0:4])
	slices.Reverse(id[4:6])
	slices.Reverse(id[6:8])
	return id.String()
}

func startOpenLDAP(t testserver.TB, users int) *site {
	return survey(t, startSlapd(t, users).Directory, openLDAP)
}

func startSlapd(t testserver.TB, users int) *slapd.Server {
	return slapd.Start(t, slapd.Options{People: users, Everyone: true})
}

func (d dialect) addRequest(parent string, n int, name string) *ldap.AddRequest {
	rdn, attributes := d.newUser(n, name)
	request := ldap.NewAddRequest(rdn+","+parent, nil)
	for attribute, values := range attributes {
		request.Attribute(attribute, values)
	}
	return request
}
