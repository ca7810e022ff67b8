package store

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap/internal/account"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/internal/mapping"
	"github.com/scimgate/scimgate/scim"
)

var complaints = map[adapters.Failure]string{
	adapters.Invalid:   "The directory refuses the value of %s. Check its characters and its length.",
	adapters.Duplicate: "The value of %s is already taken in the directory.",
	adapters.Immutable: "The directory does not let %s be changed.",
}

var word = regexp.MustCompile(`[\w-]+`)

// blame names the SCIM attribute behind a refused write: the one whose field the server names, or else all that were written.
func blame(err error, assignments []mapping.Assignment) error {
	refusal, ok := errors.AsType[*directory.Refusal](err)
	if !ok {
		return err
	}
	failure := directory.Classified(err)
	complaint := complaints[failure.Kind]
	if refusal.Code == ldap.LDAPResultAttributeOrValueExists {
		complaint = "The directory takes two values of %s for the same. Send only one of them."
	}
	switch {
	case failure.Kind == adapters.NotFound:
		// The entry was there a moment ago. It may have been renamed, so this is no proof that it is gone.
		failure.Kind = adapters.Stale
	case failure.Detail != "" || complaint == "":
	case failure.Kind == adapters.Invalid && directory.Says(err, "password "):
		failure.Detail = "The directory's password policy refuses the change of active or password."
		failure.Cause = fmt.Errorf("%w; give bind_dn manage access to userPassword, or choose another active.mode", refusal)
	default:
		words := setOf(word.FindAllString(strings.ToLower(refusal.Message), -1))
		named := slices.DeleteFunc(slices.Clone(assignments), func(a mapping.Assignment) bool { return !words[strings.ToLower(a.Field)] })
		if len(named) == 0 {
			named = assignments
		}
		if names := distinct(mapped(named, func(a mapping.Assignment) string { return a.Attribute })); len(names) > 0 {
			failure.Detail = fmt.Sprintf(complaint, strings.Join(names, " or "))
		}
	}
	return failure
}

func blameMembers(err error) error {
	return blame(err, []mapping.Assignment{{Attribute: scim.PathMembers.String()}})
}

// blameLock explains the refusal of a write that needed the ppolicy overlay.
func blameLock(err error, plan account.Plan) error {
	if plan.NeedsPolicy && lacksLock(err) {
		return account.Inert(directory.Classified(err).Cause)
	}
	return err
}

// lacksLock reports whether a server has refused a lock because it has no ppolicy overlay of 2.5 or later.
func lacksLock(err error) bool {
	code := directory.CodeOf(err)
	return code == ldap.LDAPResultUnavailableCriticalExtension || code == ldap.LDAPResultUndefinedAttributeType ||
		code == ldap.LDAPResultUnwillingToPerform && directory.Says(err, "control")
}

// fromMapping classifies what the mapping refuses.
func fromMapping(err error) error {
	refusal, ok := errors.AsType[*scim.Error](err)
	switch {
	case !ok:
		return err
	case refusal.Type == scim.NotMutable:
		return &adapters.Error{Kind: adapters.Immutable, Detail: refusal.Detail}
	default:
		return &adapters.Error{Kind: adapters.Invalid, Detail: refusal.Detail}
	}
}

// blameDuplicate takes a clash for one of names, unless OpenLDAP's unique overlay found it: that names the attribute.
func blameDuplicate(err error, c *Collection) error {
	if adapters.FailureOf(err) != adapters.Duplicate || directory.Says(err, "unique") {
		return err
	}
	rule := cmp.Or(c.ruleFor(c.RDN), c.Name())
	return blame(err, []mapping.Assignment{{Attribute: rule.String()}})
}

func blameBlankRDN(c *Collection) error {
	rule := c.ruleFor(c.RDN)
	if rule == nil {
		return &adapters.Error{Kind: adapters.Misconfigured, Cause: fmt.Errorf("nothing gives a value to %s, which rdn names", c.RDN)}
	}
	return &adapters.Error{Kind: adapters.Invalid, Detail: fmt.Sprintf("%s needs a value, as the directory names the entry by it.", rule)}
}
