package openldap

import (
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/ldapserver"
	"github.com/scimgate/scimgate/internal/ldapserver/dit"
)

// lineage returns a class and all that it derives from, ending with top.
func (c *class) lineage() []*class {
	var line []*class
	for ; c != nil; c = classNamed(c.parent) {
		line = append(line, c)
	}
	return append(line, classNamed("top"))
}

func (c *class) isA(other *class) bool { return slices.Contains(c.lineage(), other) }

// classesOf returns an entry's classes and all that they derive from.
func classesOf(e *dit.Entry) []*class {
	var all []*class
	for _, name := range e.Get("objectClass").Keys {
		all = append(all, classNamed(name).lineage()...)
	}
	return all
}

// conform refuses a draft that breaks its object classes' rules, and notes its structural class.
func conform(draft *dit.Entry) error {
	structural, err := structuralClass(draft)
	if err != nil {
		return err
	}
	if before := draft.First("structuralObjectClass"); before != "" && before != structural.name {
		return ldapserver.Refuse(ldap.LDAPResultObjectClassModsProhibited,
			"structural object class modification from '%s' to '%s' not allowed", before, structural.name)
	}
	draft.Set("structuralObjectClass", structural.name)
	if err := draft.Check(); err != nil {
		return err
	}
	return checkAttributes(draft)
}

func structuralClass(e *dit.Entry) (*class, error) {
	var found *class
	for _, c := range classesOf(e) {
		switch {
		case c.auxiliary:
		case found == nil || c.isA(found):
			found = c
		case !found.isA(c):
			return nil, violation("invalid structural object class chain (%s/%s)", found.name, c.name)
		}
	}
	if found == nil {
		return nil, violation("no structural object class provided")
	}
	return found, nil
}

func checkAttributes(e *dit.Entry) error {
	var allowed []string
	for _, c := range classesOf(e) {
		for name := range strings.FieldsSeq(c.must) {
			if len(e.Get(name).Values) == 0 {
				return violation("object class '%s' requires attribute '%s'", c.name, name)
			}
		}
		allowed = append(allowed, strings.Fields(c.must+" "+c.may)...)
	}
	for _, a := range e.Attributes {
		if !a.Is(dit.Operational) && !slices.Contains(allowed, a.Name) && !slices.Contains(allowed, anyAttribute) {
			return violation("attribute '%s' not allowed", a.Name)
		}
	}
	return nil
}

func violation(format string, args ...any) error {
	return ldapserver.Refuse(ldap.LDAPResultObjectClassViolation, format, args...)
}
