package scim

// Path names an attribute or a sub-attribute, spelled as its schema spells it.
type Path struct {
	// Extension is the URN of the schema, or "" for the core schema.
	Extension string
	Name      string
	Sub       string
}

// The attributes that have rules of their own.
var (
	PathID           = Path{Name: "id"}
	PathExternalID   = Path{Name: "externalId"}
	PathCreated      = Path{Name: "meta", Sub: "created"}
	PathLastModified = Path{Name: "meta", Sub: "lastModified"}
	PathUserName     = Path{Name: "userName"}
	PathDisplayName  = Path{Name: "displayName"}
	PathActive       = Path{Name: "active"}
	PathPassword     = Path{Name: "password"}
	PathGroups       = Path{Name: "groups"}
	PathMembers      = Path{Name: "members"}
	PathManager      = Path{Extension: EnterpriseUserURN, Name: "manager"}
)

// Parent returns the path without its sub-attribute.
func (p Path) Parent() Path {
	return p.Child("")
}

// Child returns the path of the given sub-attribute.
func (p Path) Child(sub string) Path {
	p.Sub = sub
	return p
}

// String returns the path in the notation of RFC 7644, section 3.10.
func (p Path) String() string {
	text := p.Name
	if p.Sub != "" {
		text += "." + p.Sub
	}
	if p.Extension != "" {
		text = p.Extension + ":" + text
	}
	return text
}

// covers reports whether other is p or a sub-attribute of p.
func (p Path) covers(other Path) bool {
	return p == other || p == other.Parent()
}
