package preset

import (
	"github.com/scimgate/scimgate/adapters/ldap/internal/translate"
	"github.com/scimgate/scimgate/adapters/ldap/internal/view"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
	"github.com/scimgate/scimgate/internal/mapping"
)

// GroupStyles gives the member attribute of each class of group that OpenLDAP has.
var GroupStyles = map[string]Link{
	"groupOfNames":       {Attribute: "member", IsMembership: true, NeedsValue: true},
	"groupOfUniqueNames": {Attribute: "uniqueMember", Class: "groupOfUniqueNames", IsMembership: true, NeedsValue: true},
	"posixGroup":         {Attribute: "memberUid", Class: "posixGroup", IsMembership: true, ByName: true},
}

var stockRules = rules(map[translate.Rule]string{
	{Equality: translate.CaseIgnore, HasSubstrings: true}: `uid cn sn givenName displayName title employeeType
				preferredLanguage mail street l st postalCode employeeNumber businessCategory o ou departmentNumber`,
	{Equality: translate.CaseExact, HasSubstrings: true}: "telephoneNumber mobile homePhone pager",
	{Equality: translate.CaseExact}:                      "labeledURI",
	{}:                                                   "facsimileTelephoneNumber postalAddress homePostalAddress",
})

// OpenLDAP needs no overlay, and no schema but core, cosine and inetorgperson.
// The groups are of a class among [GroupStyles].
func OpenLDAP(groupClass string) Preset {
	externalID := mapping.Rule{To: view.Notes, Prefix: "urn:scimgate:external-id:"}
	return Preset{
		ID: "entryUUID", Revision: "entryCSN", Created: "createTimestamp", Modified: "modifyTimestamp", EntryDN: "entryDN",
		HasAssertions: true,
		// slapd compares each new value with all that are there, so one large write is quicker than many.
		MembersPerWrite: 50_000,
		Links:           []Link{GroupStyles["groupOfNames"], GroupStyles["groupOfUniqueNames"]},
		Rules:           stockRules,
		Users: Entries{
			Classes: []string{"inetOrgPerson"}, Filter: where.Equal("objectClass", "inetOrgPerson"), RDN: "uid",
			Views: []view.View{view.Postal("postalAddress"), view.Postal("homePostalAddress")},
			Mapping: mapping.Config{Attributes: map[string]mapping.Rule{
				"externalId":        externalID,
				"userName":          {To: "uid"},
				"name.formatted":    {To: "cn", Default: "{name.givenName} {name.familyName} || {displayName} || {userName}"},
				"name.familyName":   {To: "sn", Placeholder: "-"},
				"name.givenName":    {To: "givenName"},
				"displayName":       {To: "displayName"},
				"title":             {To: "title"},
				"userType":          {To: "employeeType"},
				"preferredLanguage": {To: "preferredLanguage"},
				"active":            {Native: true},
				"emails":            {To: "mail", TypesTo: view.Notes, TypesPrefix: emailTypePrefix},

				`phoneNumbers[type eq "work"]`:   {To: "telephoneNumber", Multiple: true},
				`phoneNumbers[type eq "mobile"]`: {To: "mobile", Multiple: true},
				`phoneNumbers[type eq "home"]`:   {To: "homePhone", Multiple: true},
				`phoneNumbers[type eq "fax"]`:    {To: "facsimileTelephoneNumber", Multiple: true},
				`phoneNumbers[type eq "pager"]`:  {To: "pager", Multiple: true},

				`addresses[type eq "work"].formatted`:     {To: "postalAddress"},
				`addresses[type eq "work"].streetAddress`: {To: "street"},
				`addresses[type eq "work"].locality`:      {To: "l"},
				`addresses[type eq "work"].region`:        {To: "st"},
				`addresses[type eq "work"].postalCode`:    {To: "postalCode"},
				`addresses[type eq "home"].formatted`:     {To: "homePostalAddress"},

				enterprise + "employeeNumber": {To: "employeeNumber"},
				enterprise + "costCenter":     {To: "businessCategory"},
				enterprise + "organization":   {To: "o"},
				enterprise + "division":       {To: "ou"},
				enterprise + "department":     {To: "departmentNumber"},
				enterprise + "manager":        {To: "manager", Native: true},
			}},
		},
		Groups: Entries{
			Classes: []string{groupClass}, Auxiliary: []string{"labeledURIObject"},
			Filter: where.Equal("objectClass", groupClass), RDN: "cn",
			Mapping: mapping.Config{Attributes: map[string]mapping.Rule{
				"externalId":  externalID,
				"displayName": {To: "cn"},
				"members":     {},
			}},
		},
	}
}
