package store

import (
	"context"
	"slices"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
)

// slapd looks for each value of a change by going through all that the group has,
// so removing 50,000 members takes it a minute. Replacing the list takes a second.
const (
	// bulkFrom is the size of change from which it pays to look at the size of the group.
	bulkFrom = 500
	// maxComparisons is about a second of that work.
	maxComparisons = 20_000_000
	// maxListBytes leaves room below slapd's limit of 16 MiB on a request.
	maxListBytes = 12 << 20
)

// replaceMembers writes a large change to a large group as one new list, on condition
// that nobody has written to the group since it was read. It reports whether it did.
func (w *work) replaceMembers(ctx context.Context, write linkWrite) (isDone bool, err error) {
	if !w.HasAssertions || write.size() < bulkFrom {
		return false, nil
	}
	attribute := write.link.Attribute
	for range maxRounds {
		group, err := w.session.Read(ctx, directory.Search{Base: write.dn, Attributes: []string{attribute, w.Revision}})
		if err != nil || group == nil {
			return false, err
		}
		values := w.membersAfter(group.Values(attribute), write)
		if write.size()*len(group.Values(attribute)) < maxComparisons || group.Value(w.Revision) == "" || bytesOf(values) > maxListBytes {
			return false, nil
		}
		_, err = w.session.Modify(ctx, directory.Modification{
			DN: write.dn, Changes: []directory.Change{directory.Replace(attribute, values...)},
			If: where.And(where.Equal(w.Revision, group.Value(w.Revision)), write.condition),
		})
		if err == nil {
			w.onFailure(func(ctx context.Context) error { return w.writeMembers(ctx, write.reversed()) })
		}
		if adapters.FailureOf(err) != adapters.Stale {
			return err == nil, err
		}
	}
	return false, nil
}

func (w *work) membersAfter(values []string, write linkWrite) []string {
	keyOf := w.memberIndex().keyOf
	written := setOf(mapped(slices.Concat(write.remove, write.add), keyOf))
	values = slices.DeleteFunc(slices.Clone(values), func(value string) bool { return written[keyOf(value)] })
	if values = append(values, write.add...); len(values) == 0 && write.link.NeedsValue {
		return []string{placeholder}
	}
	return values
}

func bytesOf(values []string) (total int) {
	for _, value := range values {
		total += len(value)
	}
	return total
}
