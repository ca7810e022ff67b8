package openldap

import (
	"regexp"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/scimgate/scimgate/internal/ldapserver/dit"
)

var (
	isASCII     = regexp.MustCompile(`^[[:ascii:]]*$`).MatchString
	isPrintable = regexp.MustCompile(`^[A-Za-z0-9 '()+,\-./:=?]+$`).MatchString
	// In an address, $ separates lines and a backslash escapes only those two.
	isAddress = regexp.MustCompile(`^([^\\]|\\24|\\5[Cc])*$`).MatchString

	ia5       = dit.CaseIgnore.Only(isASCII)
	exactIA5  = dit.Rule{Key: dit.CaseExact.Key, Substrings: true}.Only(isASCII)
	telephone = dit.Rule{Key: dit.Octets.Key, Substrings: true}.After(strings.NewReplacer(" ", "", "-", "").Replace).Only(isPrintable)
	sequence  = dit.Rule{Key: dit.Octets.Key, Ordered: true}
	guid      = sequence.After(strings.ToLower).Only(func(value string) bool { return len(value) == 36 && uuid.Validate(value) == nil })
)

// schema has the types of the core, cosine, inetorgperson and nis schemas that people and groups use.
var schema = func() dit.Schema {
	const managed = dit.Single | dit.Operational | dit.ReadOnly
	s := dit.Schema{}
	s.Define("objectClass", dit.Type{Rule: dit.CaseIgnore.Only(func(name string) bool { return classNamed(name) != nil })})
	s.Define("uid cn", dit.Type{Rule: dit.CaseIgnore, Traits: dit.Indexed})
	s.Define(`sn givenName initials title description o ou l st street postalCode postOfficeBox co businessCategory
		physicalDeliveryOfficeName roomNumber departmentNumber employeeType carLicense host`, dit.Type{Rule: dit.CaseIgnore})
	s.Define("displayName employeeNumber preferredLanguage", dit.Type{Rule: dit.CaseIgnore, Traits: dit.Single})
	s.Define("c", dit.Type{Rule: dit.CaseIgnore.Only(regexp.MustCompile(`^[A-Za-z]{2}$`).MatchString), Traits: dit.Single})
	s.Define("postalAddress homePostalAddress registeredAddress", dit.Type{Rule: dit.CaseIgnore.Only(isAddress)})
	s.Define("mail", dit.Type{Rule: ia5, Traits: dit.Indexed})
	s.Define("dc gecos", dit.Type{Rule: ia5, Traits: dit.Single})
	s.Define("memberUid", dit.Type{Rule: exactIA5})
	s.Define("homeDirectory loginShell", dit.Type{Rule: exactIA5, Traits: dit.Single})
	s.Define("labeledURI", dit.Type{Rule: dit.CaseExact, Traits: dit.Indexed})
	s.Define("telephoneNumber mobile homePhone pager facsimileTelephoneNumber", dit.Type{Rule: telephone})
	s.Define("member uniqueMember manager secretary owner seeAlso", dit.Type{Rule: s.DN()})
	s.Define("uidNumber gidNumber", dit.Type{Rule: dit.Integer, Traits: dit.Single})
	s.Define("userPassword jpegPhoto photo userCertificate", dit.Type{Rule: dit.Octets})

	s.Define("entryUUID", dit.Type{Rule: guid, Traits: managed | dit.Indexed})
	s.Define("entryCSN", dit.Type{Rule: sequence, Traits: managed})
	s.Define("createTimestamp modifyTimestamp", dit.Type{Rule: dit.Time, Traits: managed})
	s.Define("entryDN creatorsName modifiersName", dit.Type{Rule: s.DN(), Traits: managed})
	s.Define("structuralObjectClass namingContexts supportedControl supportedExtension supportedLDAPVersion vendorName",
		dit.Type{Rule: dit.CaseIgnore, Traits: managed})
	return s
}()

const contactDetails = ` description seeAlso telephoneNumber facsimileTelephoneNumber street postOfficeBox postalCode
	postalAddress registeredAddress physicalDeliveryOfficeName st l `

const groupDetails = "businessCategory seeAlso owner ou o description"

// class is an object class. Its must and may are space-separated, and add to those of its parent.
type class struct {
	name, parent string
	auxiliary    bool
	must, may    string
}

const anyAttribute = "*"

var classes = []class{
	{name: "top", auxiliary: true, must: "objectClass"},
	{name: "domain", must: "dc", may: contactDetails + "o businessCategory userPassword"},
	{name: "organization", must: "o", may: contactDetails + "businessCategory userPassword"},
	{name: "organizationalUnit", must: "ou", may: contactDetails + "businessCategory userPassword"},
	{name: "organizationalRole", must: "cn", may: contactDetails + "ou"},
	{name: "device", must: "cn", may: "seeAlso owner ou o l description"},
	{name: "account", must: "uid", may: "description seeAlso l o ou host"},
	{name: "person", must: "sn cn", may: "userPassword telephoneNumber seeAlso description"},
	{name: "organizationalPerson", parent: "person", may: contactDetails + "title ou"},
	{name: "inetOrgPerson", parent: "organizationalPerson", may: `businessCategory carLicense departmentNumber displayName
		employeeNumber employeeType givenName homePhone homePostalAddress initials jpegPhoto labeledURI mail manager mobile o
		pager photo roomNumber secretary uid userCertificate preferredLanguage`},
	{name: "groupOfNames", must: "member cn", may: groupDetails},
	{name: "groupOfUniqueNames", must: "uniqueMember cn", may: groupDetails},
	{name: "posixGroup", must: "cn gidNumber", may: "userPassword memberUid description"},
	{name: "posixAccount", auxiliary: true, must: "cn uid uidNumber gidNumber homeDirectory", may: "userPassword loginShell gecos description"},
	{name: "dcObject", auxiliary: true, must: "dc"},
	{name: "uidObject", auxiliary: true, must: "uid"},
	{name: "simpleSecurityObject", auxiliary: true, must: "userPassword"},
	{name: "labeledURIObject", auxiliary: true, may: "labeledURI"},
	{name: "extensibleObject", auxiliary: true, may: anyAttribute},
}

func classNamed(name string) *class {
	if i := slices.IndexFunc(classes, func(c class) bool { return strings.EqualFold(c.name, name) }); i >= 0 {
		return &classes[i]
	}
	return nil
}
