// Package adapters is the contract between the gateway and a directory.
//
// An adapter speaks to one server. The gateway above it owns SCIM's semantics,
// deadlines, circuit breakers and failover. Package adaptertest checks an
// adapter against all that is promised here.
package adapters

import (
	"context"
	"slices"

	"github.com/scimgate/scimgate/scim"
	"github.com/scimgate/scimgate/scim/filter"
)

// Backend stores the users and groups of one tenant on one server.
//
// Its methods are safe for concurrent use, return promptly once their context
// ends, and fail with an [*Error]. What they return holds the selected
// attributes, may hold more, never holds a password, and belongs to the caller.
//
// Links are ids. An element of members has a value and a type ("User" or
// "Group"), an element of groups a value and a display, and manager a value;
// the gateway adds each $ref. A link to something outside the tenant is hidden
// from reads and kept by writes.
type Backend interface {
	// Describe says what the backend holds. It does no I/O.
	Describe() Description

	// Get fails with [NotFound] for an unknown id of any shape.
	Get(ctx context.Context, kind scim.Kind, id string, returns scim.Selection) (scim.Resource, error)

	// Search calls visit, on the calling goroutine, for every resource that the
	// query matches and for no other. The order is free, and a resource may come
	// twice. A search that cannot be completed fails; it never ends early.
	Search(ctx context.Context, query Query, visit func(scim.Resource)) error

	// Create stores a new resource whole or not at all, and returns it as stored.
	// The change is one from nothing. A user without "active" is active.
	Create(ctx context.Context, kind scim.Kind, change Change, returns scim.Selection) (scim.Resource, error)

	// Update reads the resource, asks update.Edit for a change, writes that whole
	// or not at all, and returns the resource as stored. An empty change writes
	// nothing. Updates of one resource through one Backend take turns. Where
	// another writer is found to have come between the read and the write, it
	// fails with [Stale]; a change of members alone minds that only if the target
	// expects a revision.
	Update(ctx context.Context, update Update) (scim.Resource, error)

	// Delete removes the resource and every link to it.
	Delete(ctx context.Context, target Target) error
}

// Server is one of the interchangeable servers of a tenant.
// If its Backend is an [io.Closer], the gateway closes it with the tenant.
type Server struct {
	// Name labels the server in metrics and logs, so it holds no secret.
	Name    string
	Backend Backend
}

// Query selects resources of one kind.
type Query struct {
	Kind scim.Kind
	// Filter is nil to match all.
	Filter filter.Expr
	// IDs, unless nil, confines the search to these resources: one page of a list.
	IDs     []string
	Returns scim.Selection
}

// Matches decides the query in memory, for what a backend cannot decide itself.
// The resource must hold the attributes that [filter.Paths] lists.
func (q Query) Matches(resource scim.Resource) bool {
	return (q.IDs == nil || slices.Contains(q.IDs, resource.ID)) && filter.Match(q.Filter, resource)
}
