// Package store keeps a tenant's users and groups in one LDAP server.
//
// LDAP has no transactions across entries. So a write validates first, orders its
// steps so that a crash leaves the safe state and a retry completes it, and
// records how to take each step back.
package store

import (
	"sync/atomic"

	"golang.org/x/sync/semaphore"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/translate"
	"github.com/scimgate/scimgate/internal/keylock"
)

// batchSize bounds the values in one search filter.
const batchSize = 200

// Backend is an [adapters.Backend] for one server.
type Backend struct {
	*Layout
	client *directory.Client

	// Turns are taken in this order: resource, names, linking, nesting, numbers.
	turns keylock.Locks
	// linking is shared by those who write links, and held alone by a rename, which rewrites them.
	linking *semaphore.Weighted

	namingContext atomic.Pointer[string]
	schemaRules   atomic.Pointer[map[string]translate.Rule]
	rosters       rosters
}

// New does no I/O.
func New(layout *Layout, client *directory.Client) *Backend {
	return &Backend{Layout: layout, client: client, linking: semaphore.NewWeighted(allLinks)}
}

// Describe implements [adapters.Backend].
func (b *Backend) Describe() adapters.Description {
	var description adapters.Description
	for _, c := range b.Collections() {
		description.Collections = append(description.Collections, adapters.Collection{Type: c.Mapping.Type, Dropped: c.Mapping.Dropped})
	}
	return description
}

// Close closes the server's connections.
func (b *Backend) Close() error {
	return b.client.Close()
}

// PoolUse implements [adapters.Pooled].
func (b *Backend) PoolUse() adapters.PoolUse {
	return b.client.PoolUse()
}
