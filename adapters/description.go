package adapters

import (
	"github.com/scimgate/scimgate/scim"
)

// Description says what a backend holds. Discovery is generated from it.
type Description struct {
	// Collections has one entry for each kind of resource that is served.
	Collections []Collection
}

// Collection describes the users or the groups of a backend.
type Collection struct {
	// Type lists exactly the attributes that the backend holds.
	// It has password only if passwords are written.
	Type *scim.ResourceType
	// Unsupported lists the operations that fail with [Unsupported].
	Unsupported []Operation
	// Dropped, unless nil, names the values among valid attributes that the
	// backend has no place for, such as `phoneNumbers[type eq "pager"]`.
	// The names come from a bounded set.
	Dropped func(attributes scim.Object) []string
}

// Operation names a method of [Backend].
type Operation string

// The operations of a backend.
const (
	OpGet    Operation = "get"
	OpSearch Operation = "search"
	OpCreate Operation = "create"
	OpUpdate Operation = "update"
	OpDelete Operation = "delete"
)

// Pooled is a [Backend] that keeps a bounded pool of connections.
type Pooled interface {
	PoolUse() PoolUse
}

// PoolUse counts the connections of a pool.
type PoolUse struct {
	Busy, Idle, Max int
}
