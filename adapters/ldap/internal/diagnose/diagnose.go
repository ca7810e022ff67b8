// Package diagnose examines whether a server fits a tenant's settings. It only
// reads, and logs in through the tenant's pool, so a wrong password is tried once.
package diagnose

import (
	"context"
	"fmt"
	"slices"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/store"
	"github.com/scimgate/scimgate/adapters/ldap/internal/subschema"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
	"github.com/scimgate/scimgate/internal/checkup"
	"github.com/scimgate/scimgate/scim"
)

// Backend is a store that is also a [checkup.Checker].
type Backend struct {
	*store.Backend
	client *directory.Client
}

// New adds the checks to a store that uses the client.
func New(backend *store.Backend, client *directory.Client) Backend {
	return Backend{backend, client}
}

// Check implements [checkup.Checker].
func (b Backend) Check(ctx context.Context) []checkup.Finding {
	e := &exam{Backend: b, session: b.client.Session()}
	defer e.session.Release()
	// What follows a failure of one of these would only be its echo.
	for _, step := range []func(context.Context) error{e.connection, e.login, e.places} {
		if !e.run(ctx, step) || e.errors > 0 {
			return e.findings
		}
	}
	for _, step := range []func(context.Context) error{e.mappings, e.disabling, e.rights, e.samples, e.memberOf, e.indexes, e.limits} {
		if !e.run(ctx, step) {
			break
		}
	}
	return e.findings
}

// exam is one check of one server. Its steps record what they find, and return only what they did not expect.
type exam struct {
	Backend
	session *directory.Session
	// suffix is the naming context that holds the users.
	suffix  string
	rootDSE *directory.Entry
	// schema is nil if the server does not show it.
	schema *subschema.Schema

	findings []checkup.Finding
	errors   int
}

// run reports whether the server is still worth asking.
func (e *exam) run(ctx context.Context, step func(context.Context) error) bool {
	err := step(ctx)
	switch {
	case err == nil:
	case isOverLimit(err):
		e.explainLimit(err)
	case adapters.FailureOf(err) == adapters.Timeout:
		e.fail("urls", "the server did not answer all questions in time", "Look at its load and its indexes, or allow the check more time.")
	default:
		e.fail("urls", "a read failed: "+err.Error(), "The server's own log may say why.")
	}
	return err == nil || directory.CodeOf(err) != 0
}

func (e *exam) pass(key, format string, args ...any) {
	e.note(checkup.Finding{Severity: checkup.OK, Key: key, Message: fmt.Sprintf(format, args...)})
}

func (e *exam) warn(key, message, fix string) {
	e.note(checkup.Finding{Severity: checkup.Warning, Key: key, Message: message, Fix: fix})
}

func (e *exam) fail(key, message, fix string) {
	e.errors++
	e.note(checkup.Finding{Severity: checkup.Error, Key: key, Message: message, Fix: fix})
}

// note says each thing once.
func (e *exam) note(finding checkup.Finding) {
	if !slices.Contains(e.findings, finding) {
		e.findings = append(e.findings, finding)
	}
}

func (e *exam) isAD() bool {
	return e.HasPrivileges
}

// table is the config table of a collection, and what its entries are called.
func table(c *store.Collection) string {
	if c.Kind == scim.User {
		return "users"
	}
	return "groups"
}

// some returns up to n entries that match.
func (e *exam) some(ctx context.Context, n int, search directory.Search) (entries []*directory.Entry, err error) {
	err = e.session.Each(ctx, search, func(entry *directory.Entry) error {
		if entries = append(entries, entry); len(entries) == n {
			return directory.ErrEnough
		}
		return nil
	})
	return entries, err
}

// first returns an entry that matches, or nil.
func (e *exam) first(ctx context.Context, base string, filter where.Filter, attributes ...string) (*directory.Entry, error) {
	entries, err := e.some(ctx, 1, directory.Search{Base: base, Filter: filter, Attributes: attributes})
	if len(entries) == 0 {
		return nil, err
	}
	return entries[0], err
}

func ofClass(classes ...string) where.Filter {
	return where.AnyOf("objectClass", classes...)
}
