package account

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
)

const (
	endTime        = "pwdEndTime"
	lockedTime     = "pwdAccountLockedTime"
	policySubentry = "pwdPolicySubentry"
	longAgo        = "19700102000000Z"
)

// PolicyLock disables an account through the ppolicy overlay. It uses pwdEndTime,
// since pwdAccountLockedTime needs pwdLockout and is lifted by any new password.
type PolicyLock struct {
	// PolicyDN is given to a user who has no policy of their own. Without any, a lock is inert,
	// and the gateway cannot see whether the server has a default.
	PolicyDN string
}

// Fields implements [State].
func (PolicyLock) Fields() []string {
	return []string{endTime, lockedTime, policySubentry}
}

// IsActive implements [State].
func (PolicyLock) IsActive(entry *directory.Entry) bool {
	end := directory.ParseTime(entry.Value(endTime))
	return end.IsZero() || end.After(time.Now()) || entry.Value(policySubentry) == ""
}

// Filter implements [State].
func (PolicyLock) Filter(active bool) (where.Filter, bool) {
	if active {
		return where.Always, false
	}
	return where.Present(endTime), false
}

// Plan implements [State].
func (p PolicyLock) Plan(ctx context.Context, session *directory.Session, entry *directory.Entry, wish Wish) (Plan, error) {
	plan := Plan{Password: wish.Password}
	switch {
	case wish.Active == p.IsActive(entry):
	case wish.Active:
		plan.Open = []directory.Change{directory.Replace(endTime), directory.Replace(lockedTime)}
	default:
		policy := cmp.Or(entry.Value(policySubentry), p.PolicyDN)
		plan.Close = []directory.Change{directory.Replace(endTime, longAgo), directory.Replace(policySubentry, policy)}
		plan.NeedsPolicy = true
		return plan, confirmPolicy(ctx, session, policy)
	}
	return plan, nil
}

func confirmPolicy(ctx context.Context, session *directory.Session, policy string) error {
	found, err := session.Read(ctx, directory.Search{Base: policy, Filter: where.Equal("objectClass", "pwdPolicy")})
	if err == nil && found == nil {
		return Inert(fmt.Errorf("there is no password policy at %q", policy))
	}
	return err
}

// IsPolicyRefusal reports whether err is one that ppolicy gives only where a policy applies.
func IsPolicyRefusal(err error) bool {
	return directory.Says(err, "fails quality checking", "too young to change", "supply old password",
		"history of old passwords", "not being changed", "pwdHistory: value")
}

// Inert is the error for a lock that would not stop a bind.
func Inert(cause error) error {
	return &adapters.Error{
		Kind:   adapters.Misconfigured,
		Detail: "The user was not disabled, as the directory has no password policy that would enforce it.",
		Cause:  fmt.Errorf("%w; check active.mode and active.policy_dn", cause),
	}
}
