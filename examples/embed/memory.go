package main

import (
	"context"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
)

// memory is an adapter that keeps users and groups in a map.
type memory struct {
	// mu is held through each write, which makes that whole and gives it its turn.
	mu      sync.Mutex
	entries map[string]entry
}

// entry is a stored resource. Writes replace it and never change what it points to.
type entry struct {
	scim.Resource
	kind    scim.Kind
	members []string
}

func newMemory() *memory {
	return &memory{entries: map[string]entry{}}
}

// Describe lists the standard attributes but for password, which this adapter does not keep.
func (*memory) Describe() adapters.Description {
	user, core := *scim.Standard(scim.User), *scim.Standard(scim.User).Core
	core.Attributes = slices.DeleteFunc(slices.Clone(core.Attributes), func(a *scim.Attribute) bool { return a.Name == "password" })
	user.Core = &core
	return adapters.Description{Collections: []adapters.Collection{{Type: &user}, {Type: scim.Standard(scim.Group)}}}
}

// Get ignores the selection, which is allowed: it is there to save a backend work.
func (m *memory) Get(ctx context.Context, kind scim.Kind, id string, _ scim.Selection) (scim.Resource, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	found, err := m.find(ctx, adapters.Target{Kind: kind, ID: id})
	if err != nil {
		return scim.Resource{}, err
	}
	return m.render(found), nil
}

func (m *memory) Search(ctx context.Context, query adapters.Query, visit func(scim.Resource)) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, e := range m.entries {
		if resource := m.render(e); e.kind == query.Kind && query.Matches(resource) {
			visit(resource)
		}
	}
	return ended(ctx)
}

func (m *memory) Create(ctx context.Context, kind scim.Kind, change adapters.Change, _ scim.Selection) (scim.Resource, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if err := ended(ctx); err != nil {
		return scim.Resource{}, err
	}
	created := entry{kind: kind, Resource: scim.Resource{ID: uuid.NewString(), Created: time.Now()}}
	if kind == scim.User {
		created.Attributes = scim.Object{"active": scim.Bool(true)}
	}
	return m.apply(created, change)
}

func (m *memory) Update(ctx context.Context, update adapters.Update) (scim.Resource, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	found, err := m.find(ctx, update.Target)
	if err != nil {
		return scim.Resource{}, err
	}
	current := m.render(found)
	change, err := update.Edit(current)
	if err != nil || change.IsEmpty() {
		return current, err
	}
	return m.apply(found, change)
}

func (m *memory) Delete(ctx context.Context, target adapters.Target) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if _, err := m.find(ctx, target); err != nil {
		return err
	}
	delete(m.entries, target.ID)
	m.unlink(target.ID)
	return nil
}

func (m *memory) find(ctx context.Context, target adapters.Target) (entry, error) {
	if err := ended(ctx); err != nil {
		return entry{}, err
	}
	found, ok := m.entries[target.ID]
	if !ok || found.kind != target.Kind {
		return entry{}, &adapters.Error{Kind: adapters.NotFound}
	}
	return found, target.Check(found.Revision)
}

// apply checks all of a change before it stores any of it.
func (m *memory) apply(e entry, change adapters.Change) (scim.Resource, error) {
	e.Attributes = e.Attributes.Clone()
	wanted := change.Attributes.Clone()
	for _, path := range change.Changed {
		e.Attributes.Set(path, wanted.Get(path))
	}
	if err := m.checkUserName(e); err != nil {
		return scim.Resource{}, err
	}
	if err := m.checkLinks(e, change.Members.Add); err != nil {
		return scim.Resource{}, err
	}
	e.members = changeMembers(e.members, change.Members)
	return m.render(m.store(e)), nil
}

func (m *memory) checkUserName(e entry) error {
	userName := scim.Standard(scim.User).Attribute(scim.PathUserName)
	wanted := userName.Fold(e.Attributes.Text(userName.Name))
	for _, other := range m.entries {
		if other.kind == scim.User && other.ID != e.ID && userName.Fold(other.Attributes.Text(userName.Name)) == wanted {
			return &adapters.Error{Kind: adapters.Duplicate, Detail: "Another user has this userName."}
		}
	}
	return nil
}

func (m *memory) store(e entry) entry {
	revision, _ := strconv.Atoi(e.Revision) // 0 for a new entry
	e.Revision, e.LastModified = strconv.Itoa(revision+1), time.Now()
	m.entries[e.ID] = e
	return e
}

func ended(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return &adapters.Error{Kind: adapters.Timeout, Cause: err}
	}
	return nil
}
