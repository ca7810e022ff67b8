package store

import (
	"strings"

	"github.com/scimgate/scimgate/adapters/rest/internal/paging"
	"github.com/scimgate/scimgate/internal/literal"
	"github.com/scimgate/scimgate/scim"
)

// believeMiss returns errNeedsScan unless a filter that finds nothing means
// that there is nothing. A client answers a false miss with a duplicate, so a
// filter that only a standard vouches for must first find a record that is known to be there.
func (r *reader) believeMiss(c *collection, f *finder) error {
	switch {
	case !f.missesNothing:
		return errNeedsScan
	case !r.dialect.IsPartial || !c.route.Exists() || f.isProven.Load():
		return nil
	}
	sample, err := r.firstOf(r.ctx, c, c.pager, 1)
	if err != nil || len(sample) == 0 {
		return err
	}
	for _, e := range sample {
		if value := f.challengeFor(e); value != "" {
			return r.prove(f, e, value)
		}
	}
	// With nothing to try it on, the standard's word stands. The alternative is a scan for every miss.
	return nil
}

// challengeFor returns a value by which a sound filter finds the entry and one that minds case does not, or "".
func (f *finder) challengeFor(e *entry) string {
	for _, value := range scim.Elements(e.attributes(scim.Only(f.path)).Get(f.path)) {
		if text := literal.Text(value); f.attribute.CaseExact {
			return text
		} else if other := otherCase(text); other != text {
			return other
		}
	}
	return ""
}

// prove returns errNeedsScan unless the filter finds the witness by the value.
func (r *reader) prove(f *finder, witness *entry, value string) error {
	err := r.find(witness.in, f, scim.String(value), func(entries []*entry) error {
		for _, e := range entries {
			if e.id() == witness.id() {
				f.isProven.Store(true)
				return paging.ErrEnough
			}
		}
		return nil
	})
	if err == nil && !f.isProven.Load() {
		return errNeedsScan
	}
	return err
}

func otherCase(text string) string {
	if upper := strings.ToUpper(text); upper != text {
		return upper
	}
	return strings.ToLower(text)
}
