package rest_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/rest"
	"github.com/scimgate/scimgate/internal/config/tomlfile"
	"github.com/scimgate/scimgate/internal/jsontext"
	"github.com/scimgate/scimgate/internal/testserver"
	"github.com/scimgate/scimgate/scim"
	"github.com/scimgate/scimgate/scim/filter"
)

func TestMain(m *testing.M) {
	goleak.VerifyTestMain(m)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// usual is what the gateway selects where groups are returned on request.
var usual = scim.Except(scim.PathGroups)

// gate is a backend with short ways to call it.
type gate struct {
	adapters.Backend
	t   testing.TB
	ctx context.Context
}

// open loads the text of a rest table, in which each pair of edits has replaced one text with another.
func open(t testing.TB, text string, edits ...string) gate {
	t.Helper()
	for edit := range slices.Chunk(edits, 2) {
		if !strings.Contains(text, edit[0]) {
			t.Fatalf("the config has no %q", edit[0])
		}
		text = strings.Replace(text, edit[0], edit[1], 1)
	}
	var config rest.Config
	if _, err := tomlfile.Parse("rest.toml", []byte(text), &config); err != nil {
		t.Fatal(err)
	}
	return openConfig(t, config)
}

func openConfig(t testing.TB, config rest.Config) gate {
	t.Helper()
	servers, err := rest.New(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = servers[0].Backend.(io.Closer).Close() })
	ctx, cancel := context.WithTimeout(t.Context(), testserver.Patience)
	t.Cleanup(cancel)
	return gate{servers[0].Backend, t, ctx}
}

func (g gate) in(ctx context.Context) gate {
	g.ctx = ctx
	return g
}

func (g gate) typeOf(kind scim.Kind) *scim.ResourceType {
	collections := g.Describe().Collections
	return collections[slices.IndexFunc(collections, func(c adapters.Collection) bool { return c.Type.Kind == kind })].Type
}

// changeOf lays top-level attributes, given as JSON, over the current ones.
func (g gate) changeOf(kind scim.Kind, current scim.Object, text string) adapters.Change {
	change := adapters.Change{Attributes: current.Clone()}
	for name, value := range must(jsontext.Parse([]byte(text), 10)).(scim.Object) {
		if name == "password" {
			change.Password = string(value.(scim.String))
			continue
		}
		path, _ := g.typeOf(kind).Resolve(name)
		change.Attributes.Set(path, value)
		change.Changed = append(change.Changed, path)
	}
	return change
}

func (g gate) create(kind scim.Kind, text string, members ...string) (scim.Resource, error) {
	change := g.changeOf(kind, nil, text)
	change.Members.Add = members
	return g.Create(g.ctx, kind, change, usual)
}

func (g gate) update(kind scim.Kind, id, text string, members adapters.MemberChange) (scim.Resource, error) {
	return g.Update(g.ctx, adapters.Update{
		Target:  adapters.Target{Kind: kind, ID: id},
		Reads:   scim.Except(scim.PathMembers, scim.PathGroups),
		Returns: usual,
		Edit: func(current scim.Resource) (adapters.Change, error) {
			change := g.changeOf(kind, current.Attributes, text)
			change.Members = members
			return change, nil
		},
	})
}

func (g gate) set(id, text string) error {
	return errOf(g.update(scim.User, id, text, adapters.MemberChange{}))
}

func (g gate) get(id string) (scim.Resource, error) {
	return g.Get(g.ctx, scim.User, id, usual)
}

func (g gate) delete(id string) error {
	return g.Delete(g.ctx, adapters.Target{Kind: scim.User, ID: id})
}

// find returns the sorted names of the users that match a filter, or of all.
func (g gate) find(text string) ([]string, error) {
	query := adapters.Query{Kind: scim.User, Returns: usual}
	if text != "" {
		query.Filter = must(filter.Parse(text, g.typeOf(scim.User), filter.Limits{}))
	}
	return g.names(query)
}

func (g gate) names(query adapters.Query) ([]string, error) {
	var names []string
	err := g.Search(g.ctx, query, func(user scim.Resource) { names = append(names, user.Attributes.Text("userName")) })
	slices.Sort(names)
	return slices.Compact(names), err
}

func (g gate) membersOf(id string) []string {
	var ids []string
	for _, id := range scim.Elements(must(g.Get(g.ctx, scim.Group, id, scim.Selection{})).Get(scim.PathMembers.Child("value"))) {
		ids = append(ids, string(id.(scim.String)))
	}
	slices.Sort(ids)
	return ids
}

func errOf[T any](_ T, err error) error {
	return err
}

// told is what the client and the log learn of a failure.
type told struct {
	detail, logged string
	retryAfter     time.Duration
}

func wantFailure(t testing.TB, err error, kind adapters.Failure, maybeApplied bool) told {
	t.Helper()
	failure, ok := errors.AsType[*adapters.Error](err)
	if !ok || failure.Kind != kind || failure.MaybeApplied != maybeApplied {
		t.Fatalf("got %v (%#v), want %s with MaybeApplied %t", err, failure, kind, maybeApplied)
	}
	return told{failure.Detail, failure.Error(), failure.RetryAfter}
}

func wantSuccess(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantList(t testing.TB, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

func wantText(t testing.TB, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func wantPart(t testing.TB, got, part string) {
	t.Helper()
	if !strings.Contains(got, part) {
		t.Errorf("got %q, want %q in it", got, part)
	}
}

// answering returns a handler with a fixed answer. Headers are pairs of name and value.
func answering(status int, body string, headers ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for header := range slices.Chunk(headers, 2) {
			w.Header().Set(header[0], header[1])
		}
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

func hangUp(http.ResponseWriter, *http.Request) {
	panic(http.ErrAbortHandler)
}
