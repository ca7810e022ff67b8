// Package account knows the ways in which directories disable an account and take a password.
package account

import (
	"context"

	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
)

// State is one way of storing whether a user can sign in.
type State interface {
	// Fields lists the attributes that the other methods look at.
	Fields() []string
	IsActive(*directory.Entry) bool
	// Filter is true for every user in the given state. If it is exact, it is false for all others.
	Filter(active bool) (filter where.Filter, isExact bool)
	// Plan says how to grant a wish. It may read, but does not write.
	Plan(context.Context, *directory.Session, *directory.Entry, Wish) (Plan, error)
}

// Wish is what an account is to be like.
type Wish struct {
	Active bool
	// Password is "" to keep the present one.
	Password string
	// IsNew says that the entry is not in the directory yet.
	IsNew bool
}

// Plan orders the writes so that access is taken away first and given last.
type Plan struct {
	// Close goes with the first write.
	Close []directory.Change
	// NeedsPolicy says that Close has no effect unless the ppolicy overlay is active.
	NeedsPolicy bool
	// UnderPolicy, unless nil, is the plan to follow if a password policy refuses Close.
	UnderPolicy *Plan
	// Password, unless "", is then set by the password modify operation.
	Password string
	// Open is the last write.
	Open []directory.Change
	// Otherwise lists the writes that replace Open if the server refuses a password in that.
	Otherwise [][]directory.Change
}

// Flag keeps the state in an attribute that something else enforces. Any value but Off, or none, is active.
type Flag struct {
	Attribute, On, Off string
}

// Fields implements [State].
func (f Flag) Fields() []string {
	return []string{f.Attribute}
}

// IsActive implements [State].
func (f Flag) IsActive(entry *directory.Entry) bool {
	return !entry.Has(f.Attribute, f.Off)
}

// Filter implements [State]. The attribute's matching rule is unknown, so only its presence is sure.
func (f Flag) Filter(active bool) (where.Filter, bool) {
	if active {
		return where.Always, false
	}
	return where.Present(f.Attribute), false
}

// Plan implements [State].
func (f Flag) Plan(_ context.Context, _ *directory.Session, entry *directory.Entry, wish Wish) (Plan, error) {
	plan := Plan{Password: wish.Password}
	on := directory.Replace(f.Attribute)
	if f.On != "" {
		on.Values = []string{f.On}
	}
	switch {
	case !wish.Active && f.IsActive(entry):
		plan.Close = []directory.Change{directory.Replace(f.Attribute, f.Off)}
	case wish.Active && wish.IsNew:
		plan.Close = []directory.Change{on}
	case wish.Active && !f.IsActive(entry):
		plan.Open = []directory.Change{on}
	}
	return plan, nil
}
