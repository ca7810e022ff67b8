package diagnose

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/adapters/ldap/internal/account"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
)

const (
	// oidUsability is the one search control of the ppolicy overlay. It came with pwdEndTime, in OpenLDAP 2.5.
	oidUsability = "1.3.6.1.4.1.42.2.27.9.5.8"

	useDefaultMode = "remove the active table: the default needs no overlay"
)

// policyLocks stop a bind only where a password policy applies.
var policyLocks = []string{"pwdaccountlockedtime", "pwdendtime"}

// otherCredentials are the classes that hold a way of signing in without an LDAP bind.
var otherCredentials = []struct{ class, credential string }{
	{"sambaSamAccount", "a Samba password"}, {"krbPrincipalAux", "Kerberos keys"}, {"ldapPublicKey", "an SSH key"},
}

// disabling asks whether a user with active = false is really unable to bind.
func (e *exam) disabling(ctx context.Context) (err error) {
	switch state := e.Account.(type) {
	case account.SealedPassword:
		err = e.sealing(ctx)
	case account.PolicyLock:
		err = e.policyLock(ctx, state.PolicyDN)
	case account.Flag:
		err = e.flag(ctx, state.Attribute)
	default:
		e.pass("", "disabling sets the flag in userAccountControl, which stops binds")
		return nil
	}
	if err != nil {
		return err
	}
	return e.otherWaysIn(ctx)
}

// sealing needs to read the passwords. Without the right to search them, neither a test for one nor its negation holds.
func (e *exam) sealing(ctx context.Context) error {
	hasPassword := where.Present(account.UserPassword)
	holder, err := e.first(ctx, e.Users.Base, where.And(e.Users.Scope, hasPassword), account.UserPassword)
	if err != nil {
		return err
	}
	isReadable := holder != nil && holder.Value(account.UserPassword) != ""
	if holder == nil {
		if isReadable, err = e.seesNoPassword(ctx); err != nil {
			return err
		}
	}
	if !isReadable {
		e.fail("active.mode", "no user can be disabled, as the gateway's account may not read userPassword", e.grantLDIF("write", e.Users.Base, account.UserPassword))
		return nil
	}
	e.pass("active.mode", "disabling seals userPassword, which stops binds")
	return e.strictPolicies(ctx)
}

// strictPolicies finds a policy that takes a seal, or its removal, for a forbidden change of password.
func (e *exam) strictPolicies(ctx context.Context) error {
	isStrict := where.Or(where.AtLeast("pwdInHistory", "1"), where.AtLeast("pwdMinAge", "1"), where.Equal("pwdCheckQuality", "2"))
	policy, err := e.first(ctx, e.suffix, where.And(ofClass("pwdPolicy"), isStrict))
	if policy != nil {
		e.warn("active.mode", policy.DN+" takes a seal for a change of password, and may refuse to enable a user again, unless the gateway's account has manage access to userPassword",
			`Either set mode = "ppolicy", or do this. `+e.grantLDIF("manage", e.Users.Base, account.UserPassword))
	}
	return err
}

// seesNoPassword asks about a user or, if there is none yet, about their base.
func (e *exam) seesNoPassword(ctx context.Context) (bool, error) {
	sample, err := e.first(ctx, e.Users.Base, e.Users.Scope)
	if err != nil {
		return false, err
	}
	search := directory.Search{Base: e.Users.Base, Filter: where.Not(where.Present(account.UserPassword))}
	if sample != nil {
		search.Base = sample.DN
	}
	entry, err := e.session.Read(ctx, search)
	return entry != nil, err
}

func (e *exam) policyLock(ctx context.Context, policyDN string) error {
	isActive, err := e.session.Honours(ctx, e.Users.Base, oidUsability)
	if err != nil {
		return err
	}
	if !isActive {
		e.fail("active.mode", "a lock would not stop binds: the users' database has no ppolicy overlay of OpenLDAP 2.5 or later", overlayLDIF())
		return nil
	}
	policy, err := e.session.Read(ctx, directory.Search{Base: policyDN, Filter: ofClass("pwdPolicy")})
	if err == nil && policy == nil {
		e.fail("active.policy_dn", "a lock would not stop binds: there is no password policy at "+policyDN, policyLDIF(policyDN))
	} else if err == nil {
		e.pass("active.mode", "disabling locks the account under %s, which stops binds", policyDN)
	}
	return err
}

func (e *exam) flag(ctx context.Context, attribute string) error {
	if !slices.Contains(policyLocks, strings.ToLower(attribute)) {
		e.warn("active.attribute", fmt.Sprintf("the server does not look at %s, so a disabled user can still bind", attribute),
			"Make sure that every application or an access rule does, or "+useDefaultMode+".")
		return nil
	}
	const fix = `Set mode = "ppolicy" with policy_dn, which makes sure of the policy at each lock, or ` + useDefaultMode + "."
	policy, err := e.first(ctx, e.suffix, ofClass("pwdPolicy"))
	if err == nil && policy == nil {
		e.fail("active.attribute", attribute+" would not stop binds: the directory has no password policy", fix)
	} else if err == nil {
		e.warn("active.attribute", attribute+" stops binds only where a password policy applies, and the gateway cannot see where that is", fix)
	}
	return err
}

func (e *exam) otherWaysIn(ctx context.Context) error {
	for _, other := range otherCredentials {
		holder, err := e.first(ctx, e.Users.Base, where.And(ofClass(other.class), e.Users.Scope))
		if err != nil {
			return err
		}
		if holder != nil {
			e.warn("active.mode", fmt.Sprintf("users such as %s can have %s, which disabling does not revoke", holder.DN, other.credential),
				"Have that service refuse disabled users, or have leavers deleted.")
		}
	}
	return nil
}
