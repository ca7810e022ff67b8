package store

import (
	"context"
	"maps"
	"slices"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/dn"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
	"github.com/scimgate/scimgate/scim"
)

const (
	// scanAbove is the number of entries from which a scan beats asking for them in batches.
	scanAbove = 2000
	// scanBudget is how many entries such a scan may pass for each that it is after.
	scanBudget = 8
)

// located is an entry of the tenant that something refers to.
type located struct {
	*directory.Entry
	id   string
	kind scim.Kind
}

// index is a way of referring to entries. All spellings of one reference have the same key.
type index struct {
	keyOf      func(reference string) string
	keyOfEntry func(*directory.Entry) string
	filter     func(references ...string) where.Filter
	// mayBeIn, unless nil, rules out collections without a search.
	mayBeIn func(key string, c *Collection) bool
	fields  []string
}

func verbatim(reference string) string {
	return reference
}

func (w *work) idIndex() index {
	return index{keyOf: verbatim, keyOfEntry: w.IDOf, filter: w.WithIDs}
}

// dnIndex is for the values of links that are not by name. On AD they carry the id.
func (w *work) dnIndex() index {
	if w.KeepsLinks {
		guid := func(value string) string {
			id, _ := directory.SplitExtended(value)
			return id
		}
		return index{keyOf: guid, keyOfEntry: w.IDOf, filter: func(values ...string) where.Filter { return w.WithIDs(mapped(values, guid)...) }}
	}
	bases := map[*Collection]string{}
	for _, c := range w.Collections() {
		bases[c] = dn.Key(c.Base)
	}
	return index{
		keyOf:      dn.Key,
		keyOfEntry: func(entry *directory.Entry) string { return dn.Key(entry.DN) },
		filter:     func(names ...string) where.Filter { return where.AnyOf(w.EntryDN, names...) },
		mayBeIn:    func(key string, c *Collection) bool { return dn.KeyWithin(key, bases[c]) },
	}
}

// memberIndex is for the values of a group's member attribute.
func (w *work) memberIndex() index {
	if !w.Members.ByName {
		return w.dnIndex()
	}
	return index{
		keyOf: verbatim, keyOfEntry: posixName, fields: []string{uid},
		filter:  func(names ...string) where.Filter { return where.AnyOf(uid, names...) },
		mayBeIn: func(_ string, c *Collection) bool { return c.Kind == scim.User },
	}
}

// locate finds the entries behind references, by key, and leaves out those that are not the tenant's.
func (w *work) locate(ctx context.Context, by index, references []string, among []*Collection, fields ...string) (map[string]located, error) {
	found := make(map[string]located, len(references))
	fields = distinct([]string{w.ID}, by.fields, fields)
	keys := mapped(references, by.keyOf)
	for _, c := range among {
		pending := make(map[string]string, max(len(keys)-len(found), 0))
		for i, reference := range references {
			if key := keys[i]; found[key].Entry == nil && (by.mayBeIn == nil || by.mayBeIn(key, c)) {
				pending[key] = reference
			}
		}
		err := w.fetch(ctx, c, by, pending, fields, func(entry *directory.Entry) {
			key := by.keyOfEntry(entry)
			if _, isWanted := pending[key]; isWanted {
				delete(pending, key)
				found[key] = located{entry, w.IDOf(entry), c.Kind}
			}
		})
		if err != nil {
			return nil, err
		}
	}
	return found, nil
}

// fetch scans for many entries, as long as that pays, and asks in batches for those that take leaves pending.
func (w *work) fetch(ctx context.Context, c *Collection, by index, pending map[string]string, fields []string, take func(*directory.Entry)) error {
	if budget := len(pending) * scanBudget; len(pending) > scanAbove {
		err := w.each(ctx, c, directory.Search{Attributes: fields}, func(entry *directory.Entry) error {
			take(entry)
			if budget--; budget == 0 || len(pending) == 0 {
				return directory.ErrEnough
			}
			return nil
		})
		// A batch fits in the size limit that a stock server has.
		if isCutShort := budget == 0 && err == nil || adapters.FailureOf(err) == adapters.TooMany; !isCutShort {
			return err
		}
	}
	for batch := range slices.Chunk(slices.Collect(maps.Values(pending)), batchSize) {
		search := directory.Search{Filter: by.filter(batch...), Attributes: fields, IsNarrow: len(batch) == 1}
		if err := w.each(ctx, c, search, func(entry *directory.Entry) error { take(entry); return nil }); err != nil {
			return err
		}
	}
	return nil
}

func mapped[From, To any](values []From, convert func(From) To) []To {
	converted := make([]To, len(values))
	for i, value := range values {
		converted[i] = convert(value)
	}
	return converted
}
