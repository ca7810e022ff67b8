package preset

import (
	"strconv"

	"github.com/scimgate/scimgate/adapters/ldap/internal/translate"
	"github.com/scimgate/scimgate/adapters/ldap/internal/view"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
	"github.com/scimgate/scimgate/internal/mapping"
)

// The two parts of AD's groupType, which is a signed 32-bit number.
var (
	GroupScopes = map[string]int{"global": 0x2, "domain-local": 0x4, "universal": 0x8}
	GroupTypes  = map[string]int{"security": -0x80000000, "distribution": 0}
)

// Domain holds the choices that shape the AD preset.
type Domain struct {
	UPNSuffix string
	// UsesAccountName stores userName in sAMAccountName, not userPrincipalName.
	UsesAccountName       bool
	IgnoresProxyAddresses bool
	GroupType             int
}

// ActiveDirectory has the length limits of Microsoft's schema, which Samba does not enforce.
func ActiveDirectory(domain Domain) Preset {
	p := Preset{
		ID: "objectGUID", Revision: "uSNChanged", Created: "whenCreated", Modified: "whenChanged", EntryDN: "distinguishedName",
		HasBinaryIDs: true, KeepsLinks: true, HasPrivileges: true,
		MembersPerWrite: 1000,
		Links:           []Link{{Attribute: "member", Class: "group", IsMembership: true}},
		// AD's text ignores case and has substrings, whatever the attribute.
		OtherRule: &translate.Rule{Equality: translate.CaseIgnore, HasSubstrings: true},
		Users:     domainUsers(),
		Groups: Entries{
			Classes: []string{"group"}, Filter: where.Equal("objectClass", "group"), RDN: "cn",
			Derived: []Derived{groupAccountName},
			Mapping: mapping.Config{
				Attributes: map[string]mapping.Rule{
					"externalId":  {To: "adminDisplayName", MaxLength: 256},
					"displayName": {To: "cn", MaxLength: maxCommonName, Pattern: `^[^\x00-\x1f]*$`},
					"members":     {},
				},
				Computed: map[string]mapping.Computed{"groupType": {Value: strconv.Itoa(domain.GroupType)}},
			},
		},
	}
	attributes := p.Users.Mapping.Attributes
	if domain.UsesAccountName {
		attributes["userName"] = mapping.Rule{To: view.AccountName, MaxLength: maxUserAccountName, Pattern: accountNamePattern}
		p.Users.Mapping.Computed = map[string]mapping.Computed{view.PrincipalName: {Value: "{userName}@" + domain.UPNSuffix}}
	} else {
		attributes["userName"] = mapping.Rule{To: view.PrincipalName, MaxLength: 1024 - len("@"+domain.UPNSuffix)}
		p.Users.Views = append(p.Users.Views, view.Principal(domain.UPNSuffix))
	}
	if domain.IgnoresProxyAddresses {
		attributes[`emails[type eq "work"]`] = mapping.Rule{To: "mail", MaxLength: 256}
	} else {
		attributes["emails"] = mapping.Rule{To: "mail", MaxLength: 256, TypesTo: view.Notes, TypesPrefix: emailTypePrefix}
		p.Users.Views = append(p.Users.Views, view.Mail())
	}
	return p
}

func domainUsers() Entries {
	return Entries{
		Classes: []string{"user"}, RDN: "cn",
		// A computer is of class user too, and a contact of category person.
		Filter:  where.And(where.Equal("objectCategory", "person"), where.Equal("objectClass", "user")),
		Derived: []Derived{commonName, userAccountName},
		Mapping: mapping.Config{Attributes: map[string]mapping.Rule{
			"externalId":           {To: "adminDisplayName", MaxLength: 256},
			"name.familyName":      {To: "sn", MaxLength: 64},
			"name.givenName":       {To: "givenName", MaxLength: 64},
			"name.middleName":      {To: "middleName", MaxLength: 64},
			"name.honorificPrefix": {To: "personalTitle", MaxLength: 64},
			"name.honorificSuffix": {To: "generationQualifier", MaxLength: 64},
			"displayName":          {To: "displayName", MaxLength: 256},
			"title":                {To: "title", MaxLength: 128},
			"userType":             {To: "employeeType", MaxLength: 256},
			"preferredLanguage":    {To: "preferredLanguage"},
			"active":               {Native: true},

			`phoneNumbers[type eq "work"]`:   {To: "telephoneNumber", MaxLength: 64},
			`phoneNumbers[type eq "mobile"]`: {To: "mobile", MaxLength: 64},
			`phoneNumbers[type eq "home"]`:   {To: "homePhone", MaxLength: 64},
			`phoneNumbers[type eq "fax"]`:    {To: "facsimileTelephoneNumber", MaxLength: 64},
			`phoneNumbers[type eq "pager"]`:  {To: "pager", MaxLength: 64},

			`addresses[type eq "work"].streetAddress`: {To: "streetAddress", MaxLength: 1024},
			`addresses[type eq "work"].locality`:      {To: "l", MaxLength: 128},
			`addresses[type eq "work"].region`:        {To: "st", MaxLength: 128},
			`addresses[type eq "work"].postalCode`:    {To: "postalCode", MaxLength: 40},
			`addresses[type eq "work"].country`:       {To: "c", MaxLength: 2},

			enterprise + "employeeNumber": {To: "employeeNumber", MaxLength: 512},
			enterprise + "organization":   {To: "company", MaxLength: 64},
			enterprise + "division":       {To: "division", MaxLength: 256},
			enterprise + "department":     {To: "department", MaxLength: 64},
			enterprise + "manager":        {To: "manager", Native: true},
		}},
	}
}
