package guard

import (
	"context"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/scimgate/scimgate/internal/mapping"
	"github.com/scimgate/scimgate/scim"
)

// key is a value by which a client may look for a resource.
type key struct {
	kind  scim.Kind
	path  scim.Path
	value string
}

func keyOf(kind scim.Kind, path scim.Path, value scim.Value) key {
	text, _ := value.(scim.String)
	return key{kind, path, string(text)}
}

func idKey(kind scim.Kind, id string) key {
	return key{kind, scim.PathID, id}
}

// folded is the same for all spellings of a name.
func (k key) folded() key {
	if k.path == mapping.NamePath(k.kind) {
		k.value = scim.Standard(k.kind).Attribute(k.path).Fold(k.value)
	}
	return k
}

// newcomers remembers the keys that were lately given out, and the server that
// showed each of them last. A nil *newcomers remembers nothing.
type newcomers struct {
	mu    sync.Mutex
	byKey *simplelru.LRU[key, *sighting]
}

type sighting struct {
	key    key // as it was written
	on     *server
	until  time.Time
	bearer *bearer
}

// bearer holds the folded keys of one resource.
type bearer struct {
	keys map[scim.Path]key
}

func newNewcomers() *newcomers {
	byKey, _ := simplelru.NewLRU[key, *sighting](maxRemembered, nil) // fails only for a size below 1
	return &newcomers{byKey: byKey}
}

// add notes that a resource has, or may have, new values at the paths. After a create in doubt it has no id.
func (n *newcomers) add(on *server, kind scim.Kind, resource scim.Resource, paths ...scim.Path) {
	if n == nil || len(paths) == 0 {
		return
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	b := n.bearerOf(kind, resource.ID)
	for _, path := range append(paths, scim.PathID) {
		n.release(b, path)
		if k := keyOf(kind, path, resource.Get(path)); k.value != "" {
			b.keys[path] = k.folded()
			n.byKey.Add(b.keys[path], &sighting{key: k, on: on, until: time.Now().Add(lagTime), bearer: b})
		}
	}
}

// forget drops a deleted resource, whose absence is the truth.
func (n *newcomers) forget(kind scim.Kind, id string) {
	if n == nil {
		return
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	b := n.bearerOf(kind, id)
	for path := range b.keys {
		n.release(b, path)
	}
}

func (n *newcomers) bearerOf(kind scim.Kind, id string) *bearer {
	if known, ok := n.byKey.Peek(idKey(kind, id)); ok {
		return known.bearer
	}
	return &bearer{keys: map[scim.Path]key{}}
}

// release drops a key of a resource, unless that has passed to a later newcomer.
func (n *newcomers) release(b *bearer, path scim.Path) {
	k, isHeld := b.keys[path]
	if !isHeld {
		return
	}
	if known, ok := n.byKey.Peek(k); ok && known.bearer == b {
		n.byKey.Remove(k)
	}
}

// trust makes a server the judge of whether a key exists.
func (n *newcomers) trust(on *server, k key) {
	if n == nil {
		return
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if known, ok := n.byKey.Peek(k.folded()); ok {
		known.on = on
	}
}

// awaited returns the lag of a key that may still be on its way to a server, or else nil.
func (n *newcomers) awaited(on *server, k key) *lag {
	if n == nil {
		return nil
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	known, ok := n.byKey.Peek(k.folded())
	if !ok || known.on == on || !time.Now().Before(known.until) {
		return nil
	}
	return &lag{
		subject: "a new " + k.path.String(), from: known.on, to: on,
		isOn:    func(ctx context.Context, other *attempt) (bool, error) { return other.has(ctx, known.key) },
		dismiss: func() { n.trust(on, k) },
	}
}
