package ldap_test

import (
	"context"
	"io"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap"
	"github.com/scimgate/scimgate/internal/calls"
	"github.com/scimgate/scimgate/internal/testserver/directory"
	"github.com/scimgate/scimgate/internal/testserver/samba"
	"github.com/scimgate/scimgate/internal/testserver/slapd"
	"github.com/scimgate/scimgate/scim"
	"github.com/scimgate/scimgate/scim/filter"
)

var (
	stock    = slapd.Shared(slapd.Options{})
	overlaid = slapd.Shared(slapd.Options{Overlays: slapd.Usual()})
	domain   = samba.Shared()
)

const (
	password    = "Corr3ct-h0rse!"
	newPassword = "Batt3ry-st4ple?"
)

// onBoth runs a test on a stock OpenLDAP and on one with the usual overlays.
func onBoth(t *testing.T, test func(*testing.T, directory.Directory)) {
	t.Helper()
	t.Run("stock", func(t *testing.T) { test(t, stock(t).Fresh(t)) })
	t.Run("overlays", func(t *testing.T) { test(t, overlaid(t).Fresh(t)) })
}

type option = func(*ldap.Config)

func configFor(t testing.TB, dir directory.Directory, options ...option) ldap.Config {
	t.Helper()
	config := ldap.Config{
		Preset: "openldap", URLs: []string{dir.URL}, BindDN: dir.BindDN, BindPassword: dir.BindPassword,
		UsersDN: dir.UsersDN, GroupsDN: dir.GroupsDN, WritePasswords: true,
	}
	if strings.HasSuffix(dir.UsersDN, samba.Suffix) {
		config.Preset = "active-directory"
	}
	if dir.CA != nil {
		var err error
		if config.CA, err = os.ReadFile(dir.CA.File); err != nil {
			t.Fatal(err)
		}
	}
	for _, apply := range options {
		apply(&config)
	}
	return config
}

func at(urls ...string) option {
	return func(c *ldap.Config) { c.URLs = urls }
}

// tenant is a backend with short ways to call it. Methods that return no error fail the test on one.
type tenant struct {
	adapters.Backend
	t   testing.TB
	ctx context.Context //nolint:containedctx // It carries a test's observers.
}

func openAll(t testing.TB, config ldap.Config) []*tenant {
	t.Helper()
	servers, err := ldap.New(config)
	if err != nil {
		t.Fatal(err)
	}
	var tenants []*tenant
	for _, server := range servers {
		t.Cleanup(func() { _ = server.Backend.(io.Closer).Close() })
		tenants = append(tenants, &tenant{server.Backend, t, t.Context()})
	}
	return tenants
}

func open(t testing.TB, dir directory.Directory, options ...option) *tenant {
	t.Helper()
	return openAll(t, configFor(t, dir, options...))[0]
}

func (x *tenant) with(ctx context.Context) *tenant {
	return &tenant{x.Backend, x.t, ctx}
}

func (x *tenant) within(limit time.Duration) *tenant {
	ctx, cancel := context.WithTimeout(x.ctx, limit)
	x.t.Cleanup(cancel)
	return x.with(ctx)
}

func (x *tenant) must(err error) {
	x.t.Helper()
	if err != nil {
		x.t.Fatal(err)
	}
}

func (x *tenant) typeOf(kind scim.Kind) *scim.ResourceType {
	collections := x.Describe().Collections
	return collections[slices.IndexFunc(collections, func(c adapters.Collection) bool { return c.Type.Kind == kind })].Type
}

// set gives attributes their values by SCIM path. It also takes "password" and a [adapters.MemberChange] as "members".
type set map[string]any

func (x *tenant) change(kind scim.Kind, current scim.Object, values set) adapters.Change {
	change := adapters.Change{Attributes: current.Clone()}
	for name, value := range values {
		var converted scim.Value
		switch value := value.(type) {
		case adapters.MemberChange:
			change.Members = value
			continue
		case string:
			converted = scim.String(value)
		case bool:
			converted = scim.Bool(value)
		case scim.Value:
			converted = value
		}
		switch path, attribute := x.typeOf(kind).Resolve(name); {
		case attribute == nil:
			x.t.Errorf("%s is not mapped", name)
		case path == scim.PathPassword:
			change.Password = value.(string)
		case !scim.Equal(current.Get(path), converted):
			change.Attributes.Set(path, converted)
			change.Changed = append(change.Changed, path.Parent())
		}
	}
	return change
}

func (x *tenant) tryCreate(kind scim.Kind, values set) (scim.Resource, error) {
	return x.Create(x.ctx, kind, x.change(kind, nil, values), scim.Except(scim.PathMembers))
}

func (x *tenant) create(kind scim.Kind, values set) string {
	x.t.Helper()
	resource, err := x.tryCreate(kind, values)
	x.must(err)
	return resource.ID
}

func (x *tenant) user(name string) string {
	x.t.Helper()
	return x.create(scim.User, set{"userName": name})
}

func (x *tenant) group(name string, members ...string) string {
	x.t.Helper()
	return x.create(scim.Group, set{"displayName": name, "members": adding(members...)})
}

func adding(ids ...string) adapters.MemberChange   { return adapters.MemberChange{Add: ids} }
func removing(ids ...string) adapters.MemberChange { return adapters.MemberChange{Remove: ids} }
func exactly(ids ...string) adapters.MemberChange {
	return adapters.MemberChange{Add: ids, RemoveOthers: true}
}

func (x *tenant) tryUpdate(kind scim.Kind, id string, values set) error {
	own := scim.Except(scim.PathMembers, scim.PathGroups)
	_, err := x.Update(x.ctx, adapters.Update{
		Target: adapters.Target{Kind: kind, ID: id}, Reads: own, Returns: own,
		Edit: func(current scim.Resource) (adapters.Change, error) {
			return x.change(kind, current.Attributes, values), nil
		},
	})
	return err
}

func (x *tenant) update(kind scim.Kind, id string, values set) {
	x.t.Helper()
	x.must(x.tryUpdate(kind, id, values))
}

func (x *tenant) tryDelete(kind scim.Kind, id string) error {
	return x.Delete(x.ctx, adapters.Target{Kind: kind, ID: id})
}

func (x *tenant) tryGet(kind scim.Kind, id string) error {
	_, err := x.Get(x.ctx, kind, id, scim.Only())
	return err
}

// values returns what a resource has at a path, as text.
func (x *tenant) values(kind scim.Kind, id, name string) (texts []string) {
	x.t.Helper()
	path, _ := x.typeOf(kind).Resolve(name)
	resource, err := x.Get(x.ctx, kind, id, scim.Only(path))
	x.must(err)
	for _, value := range scim.Elements(resource.Get(path)) {
		switch value := value.(type) {
		case scim.String:
			texts = append(texts, string(value))
		case scim.Bool:
			texts = append(texts, map[scim.Bool]string{true: "true", false: "false"}[value])
		}
	}
	return texts
}

func (x *tenant) members(id string) []string {
	x.t.Helper()
	return x.values(scim.Group, id, "members.value")
}

func (x *tenant) tryFind(kind scim.Kind, text string) (ids []string, err error) {
	query := adapters.Query{Kind: kind, Returns: scim.Only()}
	if text != "" {
		if query.Filter, err = filter.Parse(text, x.typeOf(kind), filter.Limits{}); err != nil {
			return nil, err
		}
	}
	err = x.Search(x.ctx, query, func(resource scim.Resource) { ids = append(ids, resource.ID) })
	return slices.Compact(slices.Sorted(slices.Values(ids))), err
}

func (x *tenant) find(kind scim.Kind, text string) []string {
	x.t.Helper()
	ids, err := x.tryFind(kind, text)
	x.must(err)
	return ids
}

func (x *tenant) findOne(kind scim.Kind, text string) string {
	x.t.Helper()
	ids := x.find(kind, text)
	if len(ids) != 1 {
		x.t.Fatalf("%s matches %d resources, want 1", text, len(ids))
	}
	return ids[0]
}

// watch returns the descriptions of the LDAP operations that act makes, binds aside.
func (x *tenant) watch(act func(*tenant)) (operations []string) {
	var mu sync.Mutex
	act(x.with(calls.Observe(x.ctx, func(ctx context.Context, call calls.Call) (context.Context, func(string)) {
		mu.Lock()
		defer mu.Unlock()
		if call.Operation != "bind" {
			operations = append(operations, call.Describe())
		}
		return ctx, func(string) {}
	})))
	return operations
}

// beforeWrite calls act once, just before the nth write is sent.
func (x *tenant) beforeWrite(n int, act func()) *tenant {
	return x.before(n, func(call calls.Call) bool { return call.Writes }, act)
}

func (x *tenant) before(n int, counts func(calls.Call) bool, act func()) *tenant {
	return x.with(calls.Observe(x.ctx, func(ctx context.Context, call calls.Call) (context.Context, func(string)) {
		if counts(call) {
			if n--; n == 0 {
				act()
			}
		}
		return ctx, func(string) {}
	}))
}

// same compares lists in any order.
func same(t testing.TB, what string, got []string, want ...string) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty(), cmpopts.SortSlices(strings.Compare)); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// fails checks an error's kind, and that its detail has the texts and no DN.
func fails(t testing.TB, err error, kind adapters.Failure, texts ...string) adapters.Error {
	t.Helper()
	failure, ok := err.(*adapters.Error) //nolint:errorlint // The contract promises this very type.
	if !ok || failure.Kind != kind {
		t.Fatalf("got %v, want %s", err, kind)
	}
	for _, text := range texts {
		if !strings.Contains(failure.Detail, text) {
			t.Errorf("the detail of %q lacks %q", err, text)
		}
	}
	if strings.Contains(strings.ToLower(failure.Detail), "dc=") {
		t.Errorf("the detail %q shows a DN", failure.Detail)
	}
	return *failure
}

// mentions checks what a failure puts in the log.
func mentions(t testing.TB, failure adapters.Error, text string) {
	t.Helper()
	if logged := failure.Error(); !strings.Contains(logged, text) {
		t.Errorf("%q lacks %q", logged, text)
	}
}

func binds(t testing.TB, dir directory.Directory, dn, secret string, want bool) {
	t.Helper()
	if got := dir.CanBind(t, dn, secret); got != want {
		t.Errorf("bind as %s with %q: got %t, want %t", dn, secret, got, want)
	}
}

// together runs n calls at once and returns their errors.
func together(n int, call func(i int) error) []error {
	errs := make([]error, n)
	var all sync.WaitGroup
	for i := range n {
		all.Go(func() { errs[i] = call(i) })
	}
	all.Wait()
	return errs
}
