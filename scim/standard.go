package scim

// The URNs of the schemas that RFC 7643 defines.
const (
	UserURN           = "urn:ietf:params:scim:schemas:core:2.0:User"
	GroupURN          = "urn:ietf:params:scim:schemas:core:2.0:Group"
	EnterpriseUserURN = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User"
)

// Standard returns every attribute that RFC 7643 defines for the kind, with
// the enterprise extension for users. The result is shared: do not change it.
func Standard(kind Kind) *ResourceType {
	if kind == Group {
		return standardGroup
	}
	return standardUser
}

var commonAttributes = []*Attribute{
	{
		Name: "id", Description: "The identifier that the backend gave the resource.", Type: TypeString,
		CaseExact: true, Unique: true, Mutability: ReadOnly, Returned: ReturnedAlways,
	},
	readOnly(object("meta", "Facts about the resource.",
		exact(text("resourceType", "User or Group.")),
		typed(TypeDateTime, "created", "When the resource was created."),
		typed(TypeDateTime, "lastModified", "When the resource was last written."),
		reference("location", "The URL of the resource.", "uri"),
		exact(text("version", "The entity tag of the resource.")),
	)),
}

var externalID = exact(text("externalId", "The identifier that the client uses for the resource."))

var standardUser = &ResourceType{
	Kind: User,
	Core: &Schema{URN: UserURN, Name: "User", Description: "User Account", Attributes: []*Attribute{
		externalID,
		{Name: "userName", Description: "The name that the user signs in with.", Type: TypeString, Required: true, Unique: true},
		object("name", "The parts of the user's name.",
			text("formatted", "The whole name."),
			text("familyName", "The family name."),
			text("givenName", "The given name."),
			text("middleName", "The middle names."),
			text("honorificPrefix", "A title before the name."),
			text("honorificSuffix", "A suffix after the name."),
		),
		text("displayName", "The name to show."),
		text("nickName", "The informal name."),
		reference("profileUrl", "The URL of the user's profile page.", "external"),
		text("title", "The job title."),
		text("userType", "How the user relates to the organisation, such as employee or contractor."),
		text("preferredLanguage", "The preferred language."),
		text("locale", "The locale for dates, numbers and currency."),
		text("timezone", "The IANA time zone."),
		typed(TypeBoolean, "active", "Whether the user can sign in."),
		{
			Name: "password", Description: "A new password.", Type: TypeString,
			CaseExact: true, Mutability: WriteOnly, Returned: ReturnedNever,
		},
		labelled("emails", "E-mail addresses.", text("value", "The address."), "work", "home", "other"),
		labelled("phoneNumbers", "Telephone numbers.", text("value", "The number."), "work", "home", "mobile", "fax", "pager", "other"),
		labelled("ims", "Instant messaging addresses.", text("value", "The address."), "aim", "gtalk", "icq", "xmpp", "msn", "skype", "qq", "yahoo"),
		labelled("photos", "Pictures of the user.", reference("value", "The URL of the picture.", "external"), "photo", "thumbnail"),
		multiple(object("addresses", "Postal addresses.",
			text("formatted", "The whole address."),
			text("streetAddress", "The street and number."),
			text("locality", "The city or town."),
			text("region", "The state or region."),
			text("postalCode", "The postal code."),
			text("country", "The country, as an ISO 3166-1 alpha-2 code."),
			label("work", "home", "other"),
			primary(),
		)),
		readOnly(multiple(object("groups", "The groups that the user is a member of.",
			exact(text("value", "The id of the group.")),
			reference("$ref", "The URL of the group.", "Group"),
			text("display", "The name of the group."),
			label("direct", "indirect"),
		))),
		labelled("entitlements", "What the user is entitled to.", text("value", "The entitlement.")),
		labelled("roles", "The user's roles.", text("value", "The role.")),
		labelled("x509Certificates", "The user's certificates.", exact(typed(TypeBinary, "value", "The DER certificate."))),
	}},
	Extensions: []*Schema{{
		URN: EnterpriseUserURN, Name: "EnterpriseUser", Description: "A user's place in the organisation.",
		Attributes: []*Attribute{
			text("employeeNumber", "The personnel number."),
			text("costCenter", "The cost centre."),
			text("organization", "The organisation."),
			text("division", "The division."),
			text("department", "The department."),
			object("manager", "The user's manager.",
				exact(text("value", "The id of the manager.")),
				reference("$ref", "The URL of the manager.", "User"),
				readOnly(text("displayName", "The name of the manager.")),
			),
		},
	}},
}

var standardGroup = &ResourceType{
	Kind: Group,
	Core: &Schema{URN: GroupURN, Name: "Group", Description: "A group of users and other groups.", Attributes: []*Attribute{
		externalID,
		{Name: "displayName", Description: "The name of the group.", Type: TypeString, Required: true},
		multiple(object("members", "The direct members of the group.",
			immutable(exact(text("value", "The id of the member."))),
			immutable(reference("$ref", "The URL of the member.", "User", "Group")),
			immutable(label("User", "Group")),
			readOnly(text("display", "The name of the member.")),
		)),
	}},
}

func typed(dataType Type, name, description string) *Attribute {
	return &Attribute{Name: name, Description: description, Type: dataType}
}

func text(name, description string) *Attribute {
	return typed(TypeString, name, description)
}

func reference(name, description string, targets ...string) *Attribute {
	return &Attribute{Name: name, Description: description, Type: TypeReference, CaseExact: true, ReferenceTypes: targets}
}

func object(name, description string, subAttributes ...*Attribute) *Attribute {
	return &Attribute{Name: name, Description: description, Type: TypeComplex, SubAttributes: subAttributes}
}

func label(canonicalValues ...string) *Attribute {
	return &Attribute{Name: "type", Description: "The kind of value.", Type: TypeString, CanonicalValues: canonicalValues}
}

func primary() *Attribute {
	return typed(TypeBoolean, "primary", "Whether this is the main value.")
}

// labelled is the usual multi-valued attribute of RFC 7643, section 2.4.
func labelled(name, description string, value *Attribute, labels ...string) *Attribute {
	return multiple(object(name, description, value, text("display", "The value, for display."), label(labels...), primary()))
}

func multiple(a *Attribute) *Attribute {
	a.MultiValued = true
	return a
}

func exact(a *Attribute) *Attribute {
	a.CaseExact = true
	return a
}

func immutable(a *Attribute) *Attribute {
	a.Mutability = Immutable
	return a
}

func readOnly(a *Attribute) *Attribute {
	a.Mutability = ReadOnly
	for _, sub := range a.SubAttributes {
		readOnly(sub)
	}
	return a
}
