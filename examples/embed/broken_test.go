package main

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/adaptertest"
	"github.com/scimgate/scimgate/scim"
	"github.com/scimgate/scimgate/scim/filter"
)

// flaw is one way in which an adapter can be wrong.
type flaw struct {
	// caughtBy names the check that must fail.
	caughtBy string

	context func(context.Context) context.Context
	target  func(*adapters.Target)
	query   func(*adapters.Query)
	change  func(*adapters.Change)
	result  func(*scim.Resource, scim.Selection)
	// err is given the error of each write, and the store to meddle with.
	err func(error, *memory) error
}

var flaws = map[string]flaw{
	"ignores the context":   {caughtBy: "ended_context", context: context.WithoutCancel},
	"reads an id as a URL":  {caughtBy: "unknown_ids", target: func(t *adapters.Target) { t.ID, _, _ = strings.Cut(t.ID, "?") }},
	"ignores If-Match":      {caughtBy: "conditional_writes", target: func(t *adapters.Target) { t.Expects = nil }},
	"lets all writers win":  {caughtBy: "parallel_conditional_writes", err: swallowing(adapters.Stale)},
	"takes a name twice":    {caughtBy: "parallel_creates", err: swallowing(adapters.Duplicate)},
	"skips unknown members": {caughtBy: "unknown_member", err: swallowing(adapters.Invalid)},
	"allows circles":        {caughtBy: "circles", err: swallowing(adapters.Conflict)},
	"ignores ids":           {caughtBy: "search_by_ids", query: func(q *adapters.Query) { q.IDs = nil }},
	"ignores RemoveOthers":  {caughtBy: "remove_others", change: func(c *adapters.Change) { c.Members.RemoveOthers = false }},
	"replaces the members": {caughtBy: "parallel_members", change: func(c *adapters.Change) {
		c.Members.RemoveOthers = len(c.Members.Add) > 0
	}},
	"cannot disable": {caughtBy: "active", change: func(c *adapters.Change) {
		c.Changed = slices.DeleteFunc(c.Changed, func(path scim.Path) bool { return path == scim.PathActive })
	}},
	"cannot clear": {caughtBy: "clearing", change: func(c *adapters.Change) {
		c.Changed = slices.DeleteFunc(c.Changed, func(path scim.Path) bool { return c.Attributes.Get(path) == nil })
	}},
	"has one revision": {caughtBy: "revisions", result: func(r *scim.Resource, _ scim.Selection) { r.Revision = "1" }},
	"has a revision for each selection": {caughtBy: "selections", result: func(r *scim.Resource, returns scim.Selection) {
		if !returns.Has(scim.PathUserName) {
			r.Revision += "-part"
		}
	}},
	"loses an attribute": {caughtBy: "round_trip", result: func(r *scim.Resource, _ scim.Selection) { delete(r.Attributes, "nickName") }},
	"returns empty lists": {caughtBy: "members", result: func(r *scim.Resource, _ scim.Selection) {
		if r.Attributes != nil && r.Attributes["members"] == nil {
			r.Attributes["members"] = scim.List{}
		}
	}},
	"takes a star for a wildcard": {caughtBy: "awkward_names", query: comparing(func(c *filter.Comparison) {
		if text, ok := c.Value.(scim.String); ok && strings.Contains(string(text), "*") {
			c.Operator, c.Value = filter.EndsWith, text[strings.Index(string(text), "*")+1:]
		}
	})},
	"takes gt for ge": {caughtBy: "user_filters", query: comparing(func(c *filter.Comparison) {
		if c.Operator == filter.Greater {
			c.Operator = filter.GreaterOrEqual
		}
	})},
	"ignores the case of externalId": {caughtBy: "group_filters", query: comparing(func(c *filter.Comparison) {
		c.Attribute = &scim.Attribute{Type: c.Attribute.Type}
	})},
	"links managers by name": {caughtBy: "delete_leaves_no_link", err: func(err error, m *memory) error {
		m.mu.Lock()
		defer m.mu.Unlock()
		for _, boss := range m.entries {
			for _, report := range m.entries {
				if strings.HasPrefix(boss.Attributes.Text("userName"), "boss") && strings.HasPrefix(report.Attributes.Text("userName"), "report") {
					report.Attributes.Set(scim.PathManager.Child("value"), scim.String(boss.ID))
				}
			}
		}
		return err
	}},
}

func swallowing(kind adapters.Failure) func(error, *memory) error {
	return func(err error, _ *memory) error {
		if adapters.FailureOf(err) == kind {
			return nil
		}
		return err
	}
}

func comparing(distort func(*filter.Comparison)) func(*adapters.Query) {
	return func(query *adapters.Query) {
		if comparison, ok := query.Filter.(filter.Comparison); ok {
			distort(&comparison)
			query.Filter = comparison
		}
	}
}

// flawed is the example adapter with a flaw.
type flawed struct {
	*memory
	flaw
}

func distort[T any](value *T, hook func(*T)) {
	if hook != nil {
		hook(value)
	}
}

func (f flawed) finish(resource scim.Resource, returns scim.Selection, err error) (scim.Resource, error) {
	if f.result != nil {
		f.result(&resource, returns)
	}
	if f.err != nil {
		err = f.err(err, f.memory)
	}
	return resource, err
}

func (f flawed) Get(ctx context.Context, kind scim.Kind, id string, returns scim.Selection) (scim.Resource, error) {
	resource, err := f.memory.Get(ctx, kind, id, returns)
	return f.finish(resource, returns, err)
}

func (f flawed) Search(ctx context.Context, query adapters.Query, visit func(scim.Resource)) error {
	distort(&query, f.query)
	return f.memory.Search(ctx, query, visit)
}

func (f flawed) Create(ctx context.Context, kind scim.Kind, change adapters.Change, returns scim.Selection) (scim.Resource, error) {
	resource, err := f.memory.Create(ctx, kind, change, returns)
	return f.finish(resource, returns, err)
}

func (f flawed) Update(ctx context.Context, update adapters.Update) (scim.Resource, error) {
	if f.context != nil {
		ctx = f.context(ctx)
	}
	distort(&update.Target, f.target)
	edit := update.Edit
	update.Edit = func(current scim.Resource) (adapters.Change, error) {
		change, err := edit(current)
		distort(&change, f.change)
		return change, err
	}
	resource, err := f.memory.Update(ctx, update)
	return f.finish(resource, update.Returns, err)
}

// TestSuiteCatchesFlaws runs itself in a second process, since a test cannot expect a subtest to fail.
func TestSuiteCatchesFlaws(t *testing.T) {
	const inner = "SCIMGATE_TEST_FLAWED"
	if os.Getenv(inner) != "" {
		for name, flaw := range flaws {
			t.Run(name, func(t *testing.T) {
				adaptertest.Run(t, func(*testing.T) adapters.Backend { return flawed{newMemory(), flaw} })
			})
		}
		return
	}
	command := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	command.Env = append(os.Environ(), inner+"=1")
	output, err := command.CombinedOutput()
	if _, failed := errors.AsType[*exec.ExitError](err); !failed || strings.Contains(string(output), "panic:") {
		t.Fatalf("got %v, want failed checks:\n%s", err, output)
	}
	for name, flaw := range flaws {
		prefix := "--- FAIL: " + t.Name() + "/" + strings.ReplaceAll(name, " ", "_") + "/"
		if !strings.Contains(string(output), prefix+flaw.caughtBy+" ") {
			t.Errorf("check %s passes an adapter that %s", flaw.caughtBy, name)
		}
	}
}

func TestSuitePassesTheWrapperWithoutAFlaw(t *testing.T) {
	shared := flawed{memory: newMemory()}
	adaptertest.Run(t, func(*testing.T) adapters.Backend { return shared })
	if len(shared.entries) > 0 {
		t.Errorf("the suite left %d resources behind", len(shared.entries))
	}
}

// meagre holds only user names, and can neither change nor delete them.
type meagre struct {
	*memory
}

func (meagre) Describe() adapters.Description {
	core := &scim.Schema{URN: scim.UserURN, Attributes: []*scim.Attribute{scim.Standard(scim.User).Attribute(scim.PathUserName)}}
	return adapters.Description{Collections: []adapters.Collection{{
		Type:        &scim.ResourceType{Kind: scim.User, Core: core},
		Unsupported: []adapters.Operation{adapters.OpUpdate, adapters.OpDelete},
	}}}
}

func (meagre) Update(context.Context, adapters.Update) (scim.Resource, error) {
	return scim.Resource{}, &adapters.Error{Kind: adapters.Unsupported}
}

func (meagre) Delete(context.Context, adapters.Target) error {
	return &adapters.Error{Kind: adapters.Unsupported}
}

func TestSuiteAsksOnlyForWhatIsDescribed(t *testing.T) {
	adaptertest.Run(t, func(*testing.T) adapters.Backend { return meagre{newMemory()} })
}
