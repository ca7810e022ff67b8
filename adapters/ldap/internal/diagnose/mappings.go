package diagnose

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/adapters/ldap/internal/account"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/store"
	"github.com/scimgate/scimgate/adapters/ldap/internal/subschema"
	"github.com/scimgate/scimgate/adapters/ldap/internal/view"
	"github.com/scimgate/scimgate/internal/setting"
	"github.com/scimgate/scimgate/scim"
)

// maxTypos is how far a name may be from one that is suggested for it.
const maxTypos = 3

// use is an attribute that a config key has the gateway read or write.
type use struct {
	key, attribute        string
	isWritten, isMultiple bool
}

func (e *exam) mappings(ctx context.Context) error {
	name := cmp.Or(e.rootDSE.Value("subschemaSubentry"), "cn=Subschema")
	entry, err := e.session.Read(ctx, directory.Search{Base: name, Filter: ofClass("subschema"), Attributes: subschema.Fields})
	if err != nil {
		return err
	}
	if entry == nil || entry.Value("attributeTypes") == "" {
		e.warn("bind_dn", "the schema is hidden, so the mappings were not checked", "Let the gateway's account read "+name+".")
		return nil
	}
	e.schema = subschema.Parse(entry)
	for _, c := range e.Collections() {
		e.mapping(c)
	}
	for _, link := range e.Links {
		if !link.IsMembership && link.Attribute != e.Manager {
			e.defined("link_attributes", link.Attribute)
		}
	}
	return nil
}

func (e *exam) mapping(c *store.Collection) {
	before := e.errors
	classes, uses := slices.Concat(c.Classes, c.Auxiliary), e.usesOf(c)
	for _, class := range classes {
		if e.schema.Class(class) == nil {
			e.fail(table(c)+".object_classes", "the server's schema has no class "+class, mend(class, e.schema.ClassNames()))
		}
	}
	if e.errors > before {
		return
	}
	for _, u := range uses {
		e.use(c, classes, u)
	}
	if !e.isAD() { // AD fills in much of what it requires.
		e.required(c, classes, uses)
	}
	if e.errors == before {
		e.pass(table(c)+".attributes", "the mapping of %s fits the server's schema", table(c))
	}
}

func (e *exam) usesOf(c *store.Collection) []use {
	var uses []use
	for _, rule := range c.Mapping.All() {
		key := table(c) + "." + rule.Key
		// A view stores the values in its own way: of AD's addresses, only the first goes to mail.
		hasView := slices.ContainsFunc(c.Views, func(v view.View) bool { return strings.EqualFold(v.Field, rule.To) })
		uses = append(uses, use{key, rule.To, !rule.ReadOnly, rule.Multiple && !hasView}, use{key + ".types_to", rule.TypesTo, !rule.ReadOnly, true})
	}
	for _, field := range c.Mapping.ComputedFields() {
		uses = append(uses, use{key: table(c) + ".computed." + setting.Quote(field), attribute: field, isWritten: true})
	}
	if flag, ok := e.Account.(account.Flag); ok && c.Kind == scim.User {
		uses = append(uses, use{key: "active.attribute", attribute: flag.Attribute, isWritten: true})
	}
	return slices.DeleteFunc(uses, func(u use) bool { return u.attribute == "" })
}

func (e *exam) use(c *store.Collection, classes []string, u use) {
	switch attribute := e.defined(u.key, u.attribute); {
	case attribute == nil || !u.isWritten:
	case attribute.Is("NO-USER-MODIFICATION"):
		e.fail(u.key, "only the server may write "+u.attribute, "Use another attribute, or add read_only = true to the rule.")
	case !e.schema.Allows(attribute, classes...):
		e.fail(u.key, fmt.Sprintf("%s is not allowed in an entry of class %s", u.attribute, strings.Join(classes, ", ")), e.suggestClass(c, attribute))
	case u.isMultiple && attribute.Is("SINGLE-VALUE"):
		e.warn(u.key, u.attribute+" holds one value, so a second would be refused", "Use another attribute, or remove multiple from the rule.")
	}
}

// defined returns nil, and says why, unless the server knows the attribute by this very name.
func (e *exam) defined(key, name string) subschema.Definition {
	name, _, _ = strings.Cut(name, ";")
	switch attribute := e.schema.Attribute(name); {
	case attribute == nil:
		e.fail(key, "the server's schema has no attribute "+name, mend(name, e.schema.AttributeNames()))
	case !strings.EqualFold(attribute.Name(), name):
		e.fail(key, fmt.Sprintf("the server answers with %s in place of %s, so it would always read as empty", attribute.Name(), name), "Write "+attribute.Name()+".")
	default:
		return attribute
	}
	return nil
}

func (e *exam) required(c *store.Collection, classes []string, uses []use) {
	written := []string{"objectClass", e.Members.Attribute}
	if c.Numbering != nil {
		written = append(written, c.Numbering.Attribute)
	}
	for _, u := range uses {
		if attribute := e.schema.Attribute(u.attribute); attribute != nil && u.isWritten {
			written = append(written, attribute.Name())
		}
	}
	for _, name := range e.schema.Required(classes...) {
		if !slices.Contains(written, name) {
			e.fail(table(c)+".attributes", fmt.Sprintf("no %s can be created: their classes require %s, which nothing writes", table(c), name),
				fmt.Sprintf("Map an attribute to %s, or give it a value in %s.computed.", name, table(c)))
		}
	}
}

func (e *exam) suggestClass(c *store.Collection, attribute subschema.Definition) string {
	classes := slices.DeleteFunc(e.schema.ClassNames(), func(class string) bool {
		return class == "extensibleObject" || !e.schema.Class(class).Is("AUXILIARY") || !e.schema.Allows(attribute, class)
	})
	if len(classes) == 0 {
		return "Use another attribute."
	}
	return fmt.Sprintf("Use another attribute, or add a class that allows it to %s.object_classes: %s.", table(c), strings.Join(classes, " or "))
}

func mend(name string, known []string) string {
	const fix = "Correct the name, or load the schema that defines it."
	if len(known) > 0 {
		if meant := nearest(name, known); distance(name, meant) <= maxTypos {
			return "Did you mean " + meant + "? " + fix
		}
	}
	return fix
}
