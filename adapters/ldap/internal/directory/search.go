package directory

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
	"github.com/scimgate/scimgate/internal/calls"
)

const (
	noAttributes = "1.1"
	maxRestarts  = 3
	// few is the size limit of a look-up. It must fit in seven bits.
	few = 20
)

// ErrEnough lets a visitor end a search early and without an error.
var ErrEnough = errors.New("enough entries")

// lostCookie lists the codes with which servers say that they have forgotten a paged search.
var lostCookie = []uint16{
	ldap.LDAPResultOperationsError, ldap.LDAPResultProtocolError,
	ldap.LDAPResultUnavailableCriticalExtension, ldap.LDAPResultUnwillingToPerform,
}

// Search asks for the entries at and below Base.
type Search struct {
	Base       string
	Filter     where.Filter
	Attributes []string
	// Only, unless empty, asks for just the values that match one of its simple
	// terms (RFC 3876). A server that cannot do that sends all.
	Only []where.Filter
	// WithGUIDs asks AD for the GUID in each value that is a DN: see [SplitExtended].
	WithGUIDs bool
	// IsNarrow says that no more than a few entries can match, so paging is not needed.
	IsNarrow bool
	// IsLookup says that few are likely to match, so paging is needed only if the server reports more.
	IsLookup bool

	isBaseOnly bool
}

// page is the answer to one search request.
type page struct {
	entries []*Entry
	// cookie is empty on the last page.
	cookie []byte
}

// Each visits every entry that matches, a page at a time. The visitor must not
// use the session. It sees entries again if the server forgets its place.
func (s *Session) Each(ctx context.Context, search Search, visit func(*Entry) error) error {
	if search.Filter == where.Never {
		return nil
	}
	request, err := search.request()
	if err != nil {
		return err
	}
	if search.IsLookup {
		request.SizeLimit = few
		result, err := s.send(ctx, request)
		if err == nil {
			return unlessEnough(s.visitPage(ctx, search, result, visit))
		}
		if code := CodeOf(err); code != ldap.LDAPResultSizeLimitExceeded && code != ldap.LDAPResultAdminLimitExceeded {
			return err
		}
		request.SizeLimit = 0
	}
	return unlessEnough(s.eachPage(ctx, search, request, visit))
}

func unlessEnough(err error) error {
	if errors.Is(err, ErrEnough) {
		return nil
	}
	return err
}

func (s *Session) eachPage(ctx context.Context, search Search, request *ldap.SearchRequest, visit func(*Entry) error) error {
	paging := ldap.NewControlPaging(uint32(s.client.PageSize)) //nolint:gosec // The configuration bounds it.
	if !search.IsNarrow {
		request.Controls = append(request.Controls, paging)
	}
	for restarts := 0; ; {
		result, err := s.send(ctx, request)
		if len(paging.Cookie) > 0 && restarts < maxRestarts && slices.Contains(lostCookie, CodeOf(err)) {
			paging.Cookie = nil
			restarts++
			continue
		}
		if err != nil {
			return err
		}
		paging.Cookie = result.cookie
		if err := s.visitPage(ctx, search, result, visit); err != nil {
			s.abandon(ctx, request, paging)
			return err
		}
		if len(paging.Cookie) == 0 {
			return nil
		}
	}
}

// All returns every entry that matches, each once.
func (s *Session) All(ctx context.Context, search Search) ([]*Entry, error) {
	var entries []*Entry
	seen := map[string]bool{}
	err := s.Each(ctx, search, func(entry *Entry) error {
		if !seen[entry.DN] {
			seen[entry.DN] = true
			entries = append(entries, entry)
		}
		return nil
	})
	return entries, err
}

// Read returns the entry at search.Base, or nil if there is none or it does not match.
func (s *Session) Read(ctx context.Context, search Search) (*Entry, error) {
	search.isBaseOnly, search.IsNarrow = true, true
	entries, err := s.All(ctx, search)
	if len(entries) > 0 {
		return entries[0], err
	}
	if CodeOf(err) == ldap.LDAPResultNoSuchObject {
		err = nil
	}
	return nil, err
}

func (s *Session) visitPage(ctx context.Context, search Search, found page, visit func(*Entry) error) error {
	for _, entry := range found.entries {
		if err := s.completeRanges(ctx, search, entry); err != nil {
			return err
		}
		if err := visit(entry); err != nil {
			return err
		}
	}
	return nil
}

// abandon frees the server's paging state, of which AD has little.
func (s *Session) abandon(ctx context.Context, request *ldap.SearchRequest, paging *ldap.ControlPaging) {
	if len(paging.Cookie) > 0 && s.held != nil {
		paging.PagingSize = 0
		_, _ = s.send(ctx, request)
	}
}

func (s *Session) send(ctx context.Context, request *ldap.SearchRequest) (result page, err error) {
	call := calls.Call{Operation: opSearch, Describe: func() string {
		line := fmt.Sprintf("search base=%q scope=%s filter=%s attributes=%s",
			request.BaseDN, scopeNames[request.Scope], request.Filter, strings.Join(request.Attributes, ","))
		if ldap.FindControl(request.Controls, oidMatchedValues) != nil {
			line += " (matched values only)"
		}
		return line
	}}
	err = s.read(ctx, call, request.BaseDN, func(conn *connection) (err error) {
		result, err = conn.sieve.search(request)
		return err
	})
	return result, err
}

var scopeNames = map[int]string{ldap.ScopeBaseObject: "base", ldap.ScopeWholeSubtree: "sub"}

func (s Search) request() (*ldap.SearchRequest, error) {
	request := &ldap.SearchRequest{BaseDN: s.Base, Scope: ldap.ScopeWholeSubtree, Filter: string(s.Filter), Attributes: s.Attributes}
	if s.isBaseOnly {
		request.Scope = ldap.ScopeBaseObject
	}
	if s.Filter == "" {
		request.Filter = string(where.Always)
	}
	if len(s.Attributes) == 0 {
		request.Attributes = []string{noAttributes}
	}
	if s.WithGUIDs {
		request.Controls = append(request.Controls, withGUIDs)
	}
	if len(s.Only) > 0 {
		control, err := matchedValues(s.Only)
		if err != nil {
			return nil, err
		}
		request.Controls = append(request.Controls, control)
	}
	return request, nil
}
