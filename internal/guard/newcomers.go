package guard

import (
	"context"
	"errors"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/scim"
	"github.com/scimgate/scimgate/scim/filter"
)

const (
	// replicationLag is how long a new resource may take to reach the other servers.
	// Domain controllers of one site take 15 seconds, and 3 more for each further one.
	replicationLag = time.Minute
	maxNewcomers   = 8192
)

// namePaths are the attributes by which clients tell whether a resource exists.
var namePaths = map[scim.Kind]scim.Path{scim.User: scim.PathUserName, scim.Group: scim.PathDisplayName}

// newcomers remembers on which server resources were lately created. After a
// failover the next server may not have them yet, and a client that hears "no
// such user" creates a duplicate. A nil *newcomers remembers nothing.
type newcomers struct {
	byKey *lru.Cache[key, *newcomer]
}

// key is a value by which a client may look for a resource.
type key struct {
	kind  scim.Kind
	path  scim.Path
	value string
}

type newcomer struct {
	on       *server
	expected time.Time // by when the other servers should have it
	keys     []key
}

func newNewcomers() *newcomers {
	byKey, _ := lru.New[key, *newcomer](maxNewcomers) // fails only for a size below 1
	return &newcomers{byKey: byKey}
}

func keyOf(kind scim.Kind, path scim.Path, value scim.Value) key {
	text, _ := value.(scim.String)
	if path == namePaths[kind] {
		return key{kind, path, scim.Standard(kind).Attribute(path).Fold(string(text))}
	}
	return key{kind, path, string(text)}
}

func idKey(kind scim.Kind, id string) key {
	return key{kind, scim.PathID, id}
}

// add notes a resource that was, or may have been, created. In the second case it has no id.
func (n *newcomers) add(on *server, kind scim.Kind, resource scim.Resource) {
	if n == nil {
		return
	}
	added := &newcomer{on: on, expected: time.Now().Add(replicationLag)}
	for _, path := range []scim.Path{scim.PathID, scim.PathExternalID, namePaths[kind]} {
		if k := keyOf(kind, path, resource.Get(path)); k.value != "" {
			added.keys = append(added.keys, k)
		}
	}
	for _, k := range added.keys {
		n.byKey.Add(k, added)
	}
}

// forget drops a deleted resource, whose absence is the truth.
func (n *newcomers) forget(kind scim.Kind, id string) {
	if n == nil {
		return
	}
	if deleted, ok := n.byKey.Peek(idKey(kind, id)); ok {
		for _, k := range deleted.keys {
			// The name may have passed to a later newcomer.
			if bearer, _ := n.byKey.Peek(k); bearer == deleted {
				n.byKey.Remove(k)
			}
		}
	}
}

// awaited returns an error if the resource may still be on its way to the server.
func (n *newcomers) awaited(on *server, k key) error {
	if n == nil {
		return nil
	}
	found, ok := n.byKey.Peek(k)
	if !ok || found.on == on || !time.Now().Before(found.expected) {
		return nil
	}
	return refusal{&adapters.Error{
		Kind:       adapters.Busy,
		Detail:     "The directory has changed servers, and this new resource has not reached the present one. Try again later.",
		RetryAfter: time.Until(found.expected),
		Cause:      errors.New("it was created on " + found.on.Name + " and is not yet on " + on.Name),
	}}
}

// doubt turns a "not found" that may be due to lag into a request to try again.
func (n *newcomers) doubt(on *server, kind scim.Kind, id string, err error) error {
	if adapters.FailureOf(err) == adapters.NotFound {
		if lag := n.awaited(on, idKey(kind, id)); lag != nil {
			return lag
		}
	}
	return err
}

// doubtEmpty does the same for a look-up that found nothing.
func (n *newcomers) doubtEmpty(on *server, query adapters.Query) error {
	lookUp, ok := query.Filter.(filter.Comparison)
	if !ok || lookUp.Operator != filter.Equal {
		return nil
	}
	return n.awaited(on, keyOf(query.Kind, lookUp.Path, lookUp.Value))
}

// admit refuses a create whose name was just taken on another server, for as
// long as this one does not know of it and so cannot refuse it itself.
func (n *newcomers) admit(ctx context.Context, on *server, kind scim.Kind, attributes scim.Object) error {
	path := namePaths[kind]
	name := attributes.Get(path)
	lag := n.awaited(on, keyOf(kind, path, name))
	if lag == nil {
		return nil
	}
	sameName := filter.Comparison{Path: path, Attribute: scim.Standard(kind).Attribute(path), Operator: filter.Equal, Value: name}
	query := adapters.Query{Kind: kind, Filter: sameName, Returns: scim.Only()}
	if err := on.Backend.Search(ctx, query, func(scim.Resource) { lag = nil }); verdicts[adapters.FailureOf(err)] == failing {
		return err
	}
	return lag
}
