package scim

import "time"

// Kind tells users from groups.
type Kind string

// The kinds of resource.
const (
	User  Kind = "User"
	Group Kind = "Group"
)

// Resource is a stored user or group.
type Resource struct {
	ID string
	// Created and LastModified are zero where the backend does not know them.
	Created      time.Time
	LastModified time.Time
	// Revision is opaque text that changes with every write to the resource.
	// It does not depend on which attributes were selected, but a search may
	// leave it and the two times out unless meta is among them.
	Revision string
	// Attributes holds all but id, meta and schemas, with no nulls, empty
	// strings, empty lists or empty objects. It may be nil.
	Attributes Object
}

// Get is [Object.Get], extended to id, meta.created and meta.lastModified.
func (r Resource) Get(path Path) Value {
	switch path {
	case PathID:
		return String(r.ID)
	case PathCreated:
		return timeValue(r.Created)
	case PathLastModified:
		return timeValue(r.LastModified)
	default:
		return r.Attributes.Get(path)
	}
}

func timeValue(t time.Time) Value {
	if t.IsZero() {
		return nil
	}
	return String(t.UTC().Format(time.RFC3339Nano))
}
