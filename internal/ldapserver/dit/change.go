package dit

import (
	"slices"
	"unicode/utf16"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/ldapserver"
)

// Apply makes a client's change to a draft. A permissive one overlooks values that are already there or already gone.
func (e *Entry) Apply(change ldap.Change, permissive bool) error {
	given, err := e.schema.checked(change.Modification)
	if err != nil {
		return err
	}
	a := e.of(given.Type)
	switch change.Operation {
	case ldap.AddAttribute:
		a, err = a.with(given, permissive)
	case ldap.ReplaceAttribute:
		a, err = Attribute{Type: a.Type}.with(given, false)
	case ldap.DeleteAttribute:
		a, err = a.without(given, permissive)
	default:
		err = ldapserver.Refuse(ldap.LDAPResultProtocolError, "unrecognized modify operation")
	}
	if err == nil {
		e.put(a)
	}
	return err
}

// Check refuses a draft that has several values of a single-valued type, or lacks a value of its RDN.
func (e *Entry) Check() error {
	for _, a := range e.Attributes {
		if a.Is(Single) && len(a.Values) > 1 {
			return ldapserver.Refuse(ldap.LDAPResultConstraintViolation, "attribute '%s' cannot have multiple values", a.Name)
		}
	}
	for _, part := range e.RDN.Attributes {
		if !e.Has(part.Type, part.Value) {
			return ldapserver.Refuse(ldap.LDAPResultNamingViolation, "value of naming attribute '%s' is not present in entry", part.Type)
		}
	}
	return nil
}

// applyRDN adds the values of the draft's RDN, or deletes them.
func (e *Entry) applyRDN(operation uint) error {
	for _, part := range e.RDN.Attributes {
		change := ldap.Change{Operation: operation, Modification: ldap.PartialAttribute{Type: part.Type, Vals: []string{part.Value}}}
		if err := e.Apply(change, true); err != nil {
			return err
		}
	}
	return nil
}

// checked returns a client's values with their keys.
func (s Schema) checked(given ldap.PartialAttribute) (Attribute, error) {
	t, err := s.Known(given.Type)
	if err != nil {
		return Attribute{}, err
	}
	if t.Is(ReadOnly) {
		return Attribute{}, ldapserver.Refuse(ldap.LDAPResultConstraintViolation, "%s: no user modification allowed", t.Name)
	}
	a := Attribute{Type: t, Values: given.Vals}
	for i, value := range given.Vals {
		key, valid := t.Rule.Key(value)
		if !valid {
			return a, ldapserver.Refuse(ldap.LDAPResultInvalidAttributeSyntax, "%s: value #%d invalid per syntax", t.Name, i)
		}
		if t.MaxLength > 0 && len(utf16.Encode([]rune(value))) > t.MaxLength {
			return a, ldapserver.Refuse(ldap.LDAPResultConstraintViolation, "%s: value #%d is too long", t.Name, i)
		}
		a.Keys = append(a.Keys, key)
	}
	return a, nil
}

func (a Attribute) with(given Attribute, permissive bool) (Attribute, error) {
	present := a.KeySet()
	a.Values, a.Keys = slices.Clip(a.Values), slices.Clip(a.Keys)
	for i, key := range given.Keys {
		if !present[key] {
			present[key] = true
			a.Values, a.Keys = append(a.Values, given.Values[i]), append(a.Keys, key)
		} else if !permissive {
			return a, ldapserver.Refuse(ldap.LDAPResultAttributeOrValueExists, "modify/add: %s: value #%d already exists", a.Name, i)
		}
	}
	return a, nil
}

func (a Attribute) without(given Attribute, permissive bool) (Attribute, error) {
	present := a.KeySet()
	absent := len(present) == 0 || slices.ContainsFunc(given.Keys, func(key string) bool { return !present[key] })
	if absent && !permissive {
		return a, ldapserver.Refuse(ldap.LDAPResultNoSuchAttribute, "modify/delete: %s: no such value", a.Name)
	}
	rest, unwanted := Attribute{Type: a.Type}, given.KeySet()
	for i, key := range a.Keys {
		if len(unwanted) > 0 && !unwanted[key] {
			rest.Values, rest.Keys = append(rest.Values, a.Values[i]), append(rest.Keys, key)
		}
	}
	return rest, nil
}

// KeySet returns the keys of the attribute's values.
func (a Attribute) KeySet() map[string]bool {
	set := make(map[string]bool, len(a.Keys))
	for _, key := range a.Keys {
		set[key] = true
	}
	return set
}
