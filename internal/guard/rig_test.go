package guard_test

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/internal/calls"
	"github.com/scimgate/scimgate/internal/guard"
	"github.com/scimgate/scimgate/metrics"
	"github.com/scimgate/scimgate/scim"
)

// fault decides how a scripted server answers. Nil lets the operation go ahead.
type fault func(ctx context.Context, writes bool) error

func always(err error) fault {
	return func(context.Context, bool) error { return err }
}

func failing(kind adapters.Failure) fault {
	return always(&adapters.Error{Kind: kind})
}

// frozen never answers, not even the read with which a write begins.
func frozen(ctx context.Context, _ bool) error {
	<-ctx.Done()
	return &adapters.Error{Kind: adapters.Timeout, Cause: ctx.Err()}
}

func slow(delay time.Duration) fault {
	return func(ctx context.Context, _ bool) error {
		select {
		case <-time.After(delay):
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func readOnly(_ context.Context, writes bool) error {
	if writes {
		return &adapters.Error{Kind: adapters.ReadOnly}
	}
	return nil
}

// scripted is a server for what takes a fake clock to show. A user's id is "id-" and the name.
type scripted struct {
	mu    sync.Mutex
	fault fault
	users map[string]scim.Object
	// afterUpdate is the answer to an update that has been applied.
	afterUpdate   error
	calls, closed int
}

func (s *scripted) set(f fault) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.fault = f
}

// called returns the number of calls since it was last asked.
func (s *scripted) called() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	n := s.calls
	s.calls = 0
	return n
}

func (s *scripted) snapshot() map[string]scim.Object {
	s.mu.Lock()
	defer s.mu.Unlock()
	return maps.Clone(s.users)
}

func (s *scripted) receive(id string, user scim.Object) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.users[id] = user
}

func (s *scripted) replicateTo(other *scripted) {
	users := s.snapshot()
	other.mu.Lock()
	defer other.mu.Unlock()
	other.users = users
}

func (s *scripted) serve(ctx context.Context, writes bool, do func() error) error {
	s.mu.Lock()
	s.calls++
	fault := s.fault
	s.mu.Unlock()
	if fault != nil {
		if err := fault(ctx, writes); err != nil {
			return err
		}
	}
	_, end := calls.Begin(ctx, calls.Call{Operation: "call", Writes: writes})
	defer end("0")
	s.mu.Lock()
	defer s.mu.Unlock()
	return do()
}

func (s *scripted) find(id string) (scim.Resource, error) {
	if s.users[id] == nil {
		return scim.Resource{}, &adapters.Error{Kind: adapters.NotFound}
	}
	return scim.Resource{ID: id, Attributes: s.users[id]}, nil
}

func (s *scripted) Describe() adapters.Description { return adapters.Description{} }
func (s *scripted) PoolUse() adapters.PoolUse      { return adapters.PoolUse{Busy: 1, Idle: 2, Max: 8} }

func (s *scripted) Close() error {
	s.closed++
	return nil
}

func (s *scripted) Get(ctx context.Context, _ scim.Kind, id string, _ scim.Selection) (found scim.Resource, err error) {
	err = s.serve(ctx, false, func() error {
		found, err = s.find(id)
		return err
	})
	return found, err
}

func (s *scripted) Search(ctx context.Context, query adapters.Query, visit func(scim.Resource)) error {
	return s.serve(ctx, false, func() error {
		for id := range s.users {
			if user, _ := s.find(id); query.Matches(user) {
				visit(user)
			}
		}
		return nil
	})
}

func (s *scripted) Create(ctx context.Context, _ scim.Kind, change adapters.Change, _ scim.Selection) (created scim.Resource, err error) {
	err = s.serve(ctx, true, func() error {
		id := "id-" + strings.ToLower(change.Attributes.Text("userName"))
		if s.users[id] != nil {
			return &adapters.Error{Kind: adapters.Duplicate}
		}
		s.users[id] = change.Attributes
		created, err = s.find(id)
		return err
	})
	return created, err
}

func (s *scripted) Update(ctx context.Context, update adapters.Update) (scim.Resource, error) {
	return scim.Resource{ID: update.ID}, s.serve(ctx, true, func() error {
		current, err := s.find(update.ID)
		if err != nil {
			return err
		}
		change, err := update.Edit(current)
		if err != nil {
			return err
		}
		s.users[update.ID] = withMembers(change)
		return s.afterUpdate
	})
}

// withMembers needs the present members among the change's attributes.
func withMembers(change adapters.Change) scim.Object {
	if change.Members.IsEmpty() {
		return change.Attributes
	}
	var members scim.List
	for _, id := range change.Members.Add {
		members = append(members, scim.Object{"value": scim.String(id)})
	}
	for _, member := range scim.Elements(change.Attributes["members"]) {
		object, _ := member.(scim.Object)
		if !change.Members.RemoveOthers && !slices.Contains(slices.Concat(change.Members.Add, change.Members.Remove), object.Text("value")) {
			members = append(members, member)
		}
	}
	return scim.Object{"members": members}
}

func (s *scripted) Delete(ctx context.Context, target adapters.Target) error {
	return s.serve(ctx, true, func() error {
		_, err := s.find(target.ID)
		delete(s.users, target.ID)
		return err
	})
}

// rig is a guard with its metrics and its log.
type rig struct {
	*testing.T
	guard   *guard.Guard
	metrics *metrics.Metrics
	log     bytes.Buffer
	names   []string
	// a, b and c are the scripted servers, as far as there are any. Each has the user "id-ann".
	a, b, c *scripted
}

func newRig(t *testing.T, servers []adapters.Server, opts guard.Options) *rig {
	r := &rig{T: t, metrics: metrics.New("test")}
	for _, server := range servers {
		r.names = append(r.names, server.Name)
	}
	opts.Metrics, opts.Logger = r.metrics.Tenant("acme"), slog.New(slog.NewTextHandler(&r.log, nil))
	r.guard = guard.New(servers, opts)
	t.Cleanup(r.guard.Close)
	return r
}

// simulate runs a test on a fake clock, which also fails it if a goroutine is left.
func simulate(t *testing.T, serverCount int, opts guard.Options, test func(*rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		var all [3]*scripted
		var servers []adapters.Server
		for i := range serverCount {
			all[i] = &scripted{users: map[string]scim.Object{"id-ann": {"userName": scim.String("ann")}}}
			servers = append(servers, adapters.Server{Name: string(rune('a' + i)), Backend: all[i]})
		}
		r := newRig(t, servers, opts)
		r.a, r.b, r.c = all[0], all[1], all[2]
		test(r)
	})
}

// pass lets time go by, and all that was due by then happen.
func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func (r *rig) get(ctx context.Context, id string) error {
	_, err := r.guard.Get(ctx, scim.User, id, scim.Selection{})
	return err
}

func (r *rig) read() error {
	return r.get(r.Context(), "id-ann")
}

func (r *rig) create(ctx context.Context, name string) (scim.Resource, error) {
	change := adapters.Change{Attributes: scim.Object{"userName": scim.String(name)}, Changed: []scim.Path{scim.PathUserName}}
	return r.guard.Create(ctx, scim.User, change, scim.Selection{})
}

func (r *rig) write(name string) error {
	_, err := r.create(r.Context(), name)
	return err
}

func promotion(current scim.Resource) (adapters.Change, error) {
	change := adapters.Change{Attributes: current.Attributes.Clone(), Changed: []scim.Path{{Name: "title"}}}
	change.Attributes["title"] = scim.String("boss")
	return change, nil
}

func (r *rig) promote(id string) error {
	_, err := r.guard.Update(r.Context(), adapters.Update{Target: adapters.Target{Kind: scim.User, ID: id}, Edit: promotion})
	return err
}

func (r *rig) ok(err error) {
	r.Helper()
	if err != nil {
		r.Fatalf("got error %v, want none", err)
	}
}

func (r *rig) fails(err error, want adapters.Failure) adapters.Error {
	r.Helper()
	failure, _ := errors.AsType[*adapters.Error](err)
	if failure == nil || failure.Kind != want {
		r.Fatalf("got error %v, want %s", err, want)
	}
	return *failure
}

func want[T comparable](r *rig, what string, got, want T) {
	r.Helper()
	if got != want {
		r.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

// metric returns the counter or gauge whose label values, without the tenant, are given in the order of their names.
func (r *rig) metric(name string, labels ...string) float64 {
	r.Helper()
	families, err := r.metrics.Gatherer().Gather()
	r.ok(err)
	for _, family := range families {
		for _, series := range family.GetMetric() {
			var values []string
			for _, label := range series.GetLabel() {
				if label.GetName() != "tenant" {
					values = append(values, label.GetValue())
				}
			}
			if family.GetName() == "scimgate_"+name && strings.Join(values, ",") == strings.Join(labels, ",") {
				return series.GetCounter().GetValue() + series.GetGauge().GetValue()
			}
		}
	}
	r.Fatalf("there is no series %s%q", name, labels)
	return 0
}

func (r *rig) active() string {
	r.Helper()
	var active []string
	for _, name := range r.names {
		if r.metric("server_active", name) == 1 {
			active = append(active, name)
		}
	}
	return strings.Join(active, " and ")
}

func (r *rig) wantActive(name string) {
	r.Helper()
	want(r, "active server", r.active(), name)
}

func (r *rig) wantBreaker(server, state string) {
	r.Helper()
	want(r, "breaker of "+server, []string{"closed", "half-open", "open"}[int(r.metric("breaker_state", server))], state)
}

// wantLogged closes the guard, so that nothing else is writing the log.
func (r *rig) wantLogged(texts ...string) {
	r.Helper()
	r.guard.Close()
	for _, text := range texts {
		if !strings.Contains(r.log.String(), text) {
			r.Errorf("the log lacks %q:\n%s", text, &r.log)
		}
	}
}
