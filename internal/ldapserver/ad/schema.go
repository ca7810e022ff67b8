package ad

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/scimgate/scimgate/internal/ldapserver/dit"
)

// text ignores accents as well as case, so jose and josé are one name.
var text = dit.Rule{Key: dit.CaseIgnore.Key, Ordered: true, Substrings: true}.After(func(value string) string {
	return strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return r
	}, norm.NFD.String(value))
})

// singleTexts lists the single-valued text attributes by their greatest length.
var singleTexts = map[int]string{
	3:  "c",
	6:  "initials",
	16: "employeeID",
	40: "postalCode postOfficeBox",
	64: `cn ou givenName sn middleName department company telephoneNumber mobile homePhone pager ipPhone
		facsimileTelephoneNumber personalTitle generationQualifier`,
	128:  "title l st co physicalDeliveryOfficeName",
	256:  "dc displayName adminDisplayName division employeeType",
	512:  "employeeNumber",
	1024: "streetAddress description adminDescription info",
	2048: "wWWHomePage",
	0:    "preferredLanguage",
}

// class is an object class that entries can be created with.
type class struct {
	lineage  string
	category string
}

var classes = map[string]class{
	"domaindns":          {"top domain domainDNS", "Domain-DNS"},
	"container":          {"top container", "Container"},
	"organizationalunit": {"top organizationalUnit", "Organizational-Unit"},
	"group":              {"top group", "Group"},
	"contact":            {"top person organizationalPerson contact", "Person"},
	"user":               {"top person organizationalPerson user", "Person"},
	"inetorgperson":      {"top person organizationalPerson user inetOrgPerson", "Person"},
	"computer":           {"top person organizationalPerson user computer", "Computer"},
}

func (d *Domain) newSchema() dit.Schema {
	const system = dit.Single | dit.ReadOnly
	s := dit.Schema{}
	for length, names := range singleTexts {
		s.Define(names, dit.Type{Rule: text, Traits: dit.Single, MaxLength: length})
	}
	s.Define("sAMAccountName mail", dit.Type{Rule: text, Traits: dit.Single | dit.Indexed, MaxLength: 256})
	s.Define("userPrincipalName", dit.Type{Rule: text, Traits: dit.Single | dit.Indexed, MaxLength: 1024})
	s.Define("objectClass proxyAddresses otherMailbox otherTelephone otherMobile departmentNumber o uid url labeledURI", dit.Type{Rule: text})
	s.Define("userAccountControl groupType primaryGroupID pwdLastSet accountExpires lockoutTime adminCount countryCode",
		dit.Type{Rule: dit.Integer, Traits: dit.Single})
	s.Define("unicodePwd thumbnailPhoto", dit.Type{Rule: dit.Octets, Traits: dit.Single})
	s.Define("userPassword", dit.Type{Rule: dit.Octets}) // An ordinary attribute: it sets no password.

	link := s.DN().After(d.plainDN)
	s.Define("member", dit.Type{Rule: link})
	s.Define("manager managedBy", dit.Type{Rule: link, Traits: dit.Single})
	s.Define("memberOf", dit.Type{Rule: link, Traits: dit.ReadOnly})
	s.Define("distinguishedName", dit.Type{Rule: link, Traits: system})

	s.Define("name", dit.Type{Rule: text, Traits: system})
	s.Define("objectCategory", dit.Type{Rule: text.After(d.categoryDN), Traits: system})
	s.Define("objectGUID objectSid", dit.Type{Rule: dit.Octets, Traits: system | dit.Indexed})
	s.Define("uSNCreated uSNChanged sAMAccountType", dit.Type{Rule: dit.Integer, Traits: system})
	s.Define("whenCreated whenChanged", dit.Type{Rule: dit.Time, Traits: system})
	s.Define("createTimeStamp modifyTimeStamp", dit.Type{Rule: dit.Time, Traits: system | dit.Operational})
	s.Define(`defaultNamingContext rootDomainNamingContext namingContexts highestCommittedUSN supportedLDAPVersion
		supportedControl supportedCapabilities`, dit.Type{Rule: text, Traits: dit.ReadOnly})
	return s
}

// categoryDN expands the short forms of an objectCategory, such as person or user.
func (d *Domain) categoryDN(value string) string {
	if strings.Contains(value, "=") {
		return value
	}
	if c, known := classes[strings.ToLower(value)]; known {
		value = c.category
	}
	return "CN=" + value + ",CN=Schema,CN=Configuration," + d.suffix
}
