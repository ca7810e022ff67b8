package ad

import (
	"errors"
	"slices"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/internal/ldapserver"
	"github.com/scimgate/scimgate/internal/ldapserver/dit"
)

// dnAttributes name entries that exist, and follow them when they are renamed or deleted.
var dnAttributes = []string{"member", "memberOf", "manager", "managedBy", "distinguishedName"}

// resolveLinks returns a link attribute's values as the DNs of their entries.
func (d *Domain) resolveLinks(attribute string, values []string) ([]string, error) {
	dns := make([]string, len(values))
	for i, value := range values {
		target, err := d.get(value)
		switch {
		case err == nil:
			dns[i] = target.DN
		case codeOf(err) == ldap.LDAPResultInvalidDNSyntax:
			return nil, err
		case attribute == "member":
			return nil, errNoSuchMember
		default:
			return nil, errBadReference
		}
	}
	return dns, nil
}

// memberError returns the result that a group gives in place of the usual one for a value.
func memberError(err error) error {
	switch codeOf(err) {
	case ldap.LDAPResultAttributeOrValueExists:
		return errAlreadyMember
	case ldap.LDAPResultNoSuchAttribute:
		return errNotMember
	default:
		return err
	}
}

// backLink brings memberOf in step with a group's members. The members' own stamps do not move.
func (d *Domain) backLink(group *dit.Entry, before dit.Attribute) {
	was, is := before.KeySet(), group.Get("member").KeySet()
	for key := range is {
		if !was[key] {
			member := d.tree.ByKey(key)
			member.Set("memberOf", slices.Concat(member.Get("memberOf").Values, []string{group.DN})...)
		}
	}
	for key := range was {
		if !is[key] {
			retarget(d.tree.ByKey(key), "memberOf", map[string]*dit.Entry{group.Key: nil})
		}
	}
}

// relink rewrites every link to the entries that had these keys. A nil entry has been deleted.
func (d *Domain) relink(moved map[string]*dit.Entry) {
	if len(moved) == 0 {
		return
	}
	for _, e := range d.tree.Entries() {
		for _, attribute := range dnAttributes {
			retarget(e, attribute, moved)
		}
	}
}

func retarget(e *dit.Entry, attribute string, moved map[string]*dit.Entry) {
	links := e.Get(attribute)
	if !slices.ContainsFunc(links.Keys, func(key string) bool { _, isMoved := moved[key]; return isMoved }) {
		return
	}
	var dns []string
	for i, key := range links.Keys {
		if target, isMoved := moved[key]; !isMoved {
			dns = append(dns, links.Values[i])
		} else if target != nil {
			dns = append(dns, target.DN)
		}
	}
	e.Set(attribute, dns...)
}

func codeOf(err error) uint16 {
	if refusal, ok := errors.AsType[*ldapserver.Error](err); ok {
		return refusal.Code
	}
	return ldap.LDAPResultSuccess
}
