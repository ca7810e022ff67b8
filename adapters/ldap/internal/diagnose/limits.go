package diagnose

import (
	"context"
	"fmt"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
)

const (
	// stockLimit is where slapd ends a search, paged or not, unless it is told otherwise.
	stockLimit = 500
	// maxCounted keeps the check of a very large directory short.
	maxCounted = 100_000
)

// limits walks whole lists, as no server tells an ordinary account its size limit.
func (e *exam) limits(ctx context.Context) error {
	longest := 0
	for _, c := range e.Collections() {
		n, err := e.count(ctx, directory.Search{Base: c.Base, Filter: c.Scope}, maxCounted)
		switch {
		case err != nil:
			return err
		case n == maxCounted:
			e.pass(c.BaseKey, "%s listed: %d, and the check stopped there", table(c), n)
		default:
			e.pass(c.BaseKey, "%s listed: %d", table(c), n)
		}
		longest = max(longest, n)
	}
	if e.isAD() || longest > stockLimit {
		return nil
	}
	return e.limitAhead(ctx)
}

// limitAhead uses the rest of the directory to find a limit that the tenant has not reached yet.
func (e *exam) limitAhead(ctx context.Context) error {
	n, err := e.count(ctx, directory.Search{Base: e.suffix}, stockLimit+1)
	switch {
	case directory.CodeOf(err) == ldap.LDAPResultSizeLimitExceeded:
		e.warn("bind_dn", "the server has a size limit for the gateway's account, so lists will fail once the tenant has grown", e.limitsLDIF())
	case isOverLimit(err): // A limit on candidates says nothing about an indexed list.
	case err != nil:
		return err
	case n <= stockLimit:
		e.pass("bind_dn", "the directory is too small to show whether the stock size limit of %d is lifted; check again as it grows", stockLimit)
	}
	return nil
}

func (e *exam) count(ctx context.Context, search directory.Search, enough int) (n int, err error) {
	err = e.session.Each(ctx, search, func(*directory.Entry) error {
		if n++; n == enough {
			return directory.ErrEnough
		}
		return nil
	})
	return n, err
}

func isOverLimit(err error) bool {
	return adapters.FailureOf(err) == adapters.TooMany
}

func (e *exam) explainLimit(err error) {
	const capped = "the server's size limit for the gateway's account cuts lists short, so the gateway refuses them"
	switch {
	case e.isAD():
		e.fail("page_size", capped, "Keep page_size within the domain's MaxPageSize.")
	case directory.Says(err, "page size"):
		e.fail("page_size", fmt.Sprintf("the server refuses pages of %d entries", e.client.PageSize), "Either lower page_size, or do this. "+e.limitsLDIF())
	case directory.CodeOf(err) == ldap.LDAPResultAdminLimitExceeded && !directory.Says(err, "pagedResults"):
		e.fail("bind_dn", "the server refuses a search that has too many candidates (size.unchecked)", e.limitsLDIF())
	default:
		e.fail("bind_dn", capped, e.limitsLDIF())
	}
}
