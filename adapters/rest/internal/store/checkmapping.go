package store

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/adapters/rest/internal/field"
	"github.com/scimgate/scimgate/adapters/rest/internal/paging"
	"github.com/scimgate/scimgate/adapters/rest/internal/record"
	"github.com/scimgate/scimgate/internal/literal"
	"github.com/scimgate/scimgate/scim"
)

// checkFields looks for each mapped field in the records.
func (k *exam) checkFields(c *collection, records []*entry) {
	fix := "Correct the field's name, unless it is only unused so far. One record has: " + strings.Join(slices.Sorted(maps.Keys(records[0].record)), ", ") + "."
	isFound := func(path field.Path) bool {
		return slices.ContainsFunc(records, func(e *entry) bool {
			_, found := path.Lookup(e.record)
			return found
		})
	}
	var found, missing []string
	for _, path := range c.format.Type().Paths() {
		for _, place := range c.format.Places(path) {
			switch key := c.table + place.Key; {
			case isFound(place.Field):
				found = append(found, place.String())
			case path == c.name():
				k.fail(key, fix, "no %s in the sample has the field %s", noun(c.kind), place.Field)
			case path == scim.PathActive:
				k.warn(key, fix, "no %s in the sample has the field %s", noun(c.kind), place.Field)
			case path != scim.PathPassword && !place.Native:
				missing = append(missing, fmt.Sprintf("%s (for %s)", place.Field, place.Target))
			}
		}
	}
	if missing != nil {
		k.warn(c.table+"attributes", fix, "no %s in the sample has %s", noun(c.kind), strings.Join(missing, ", "))
	}
	if found != nil {
		k.ok(c.table+"attributes", "found %s", strings.Join(found, ", "))
	}
	for _, r := range c.rosters {
		if r.field.IsSet() && !isFound(r.field) {
			k.warn(r.table+"field", fix, "no group in the sample has the field %s", r.field)
		}
	}
	if place, mapped := c.place(scim.PathActive); mapped {
		k.checkActive(place, records)
	}
}

func (k *exam) checkActive(place record.Place, records []*entry) {
	for _, e := range records {
		if stored := place.Field.Text(e.record); stored != "" && e.attributes(scim.Only(scim.PathActive)).Get(scim.PathActive) == nil {
			k.warn("users."+place.Key+".values", "Say in values what is stored for true and for false.",
				"a user has %.40q in %s, which is neither, so clients see no value for active", stored, place.Field)
			return
		}
	}
}

// checkFilters has each filter find a record of the sample.
func (k *exam) checkFilters(c *collection, records []*entry) {
	if c.finders[c.name()] == nil {
		k.warn(c.table+"filters."+c.name().Name, "Describe the filter, if the API has one.", "each look-up by %s reads all %ss", c.name(), noun(c.kind))
	}
	for _, f := range slices.SortedFunc(maps.Values(c.finders), func(a, b *finder) int { return strings.Compare(a.key, b.key) }) {
		for _, e := range records {
			resource := scim.Resource{ID: literal.Text(e.apiID), Attributes: e.attributes(scim.Selection{})}
			if values := scim.Elements(resource.Get(f.path)); len(values) > 0 {
				k.checkFilter(f, e, literal.Text(values[0]))
				break
			}
		}
	}
}

func (k *exam) checkFilter(f *finder, e *entry, value string) {
	const fix = "Correct the query, or remove this filter."
	found, others, err := k.tryFilter(f, e, value)
	switch {
	case err != nil && k.dialect.IsPartial && isRefusal(err):
		k.warn(f.key, `Set it to "none" to save a call.`, "the API refuses this filter, so each look-up reads the whole list")
	case k.failed(err, f.key, fix):
	case others:
		k.warn(f.key, fix, "the API also returns %ss that do not match, so it may be ignoring this filter", noun(e.in.kind))
	case !found && k.dialect.IsPartial:
		k.warn(f.key, `Set it to "none" to save calls.`, "the filter misses a %s that has the value, so each look-up reads the whole list", noun(e.in.kind))
	case !found:
		k.fail(f.key, fix, "the filter misses a %s that has the value, so clients would create duplicates", noun(e.in.kind))
	case f.attribute.CaseExact || otherCase(value) == value:
		k.ok(f.key, "finds a %s by %s", noun(e.in.kind), f.path)
	default:
		k.checkCase(f, e, otherCase(value))
	}
}

func (k *exam) checkCase(f *finder, e *entry, value string) {
	found, _, err := k.tryFilter(f, e, value)
	switch {
	case k.failed(err, f.key, "Correct the query, or remove this filter."):
	case f.missesNothing && !found && !k.dialect.IsPartial:
		k.fail(f.key+".ignores_case", "Set ignores_case = false, or use a query that ignores case.",
			"the filter misses a value in other letter case, so clients would create duplicates")
	case !f.missesNothing && found:
		k.warn(f.key+".ignores_case", "Set ignores_case = true.", "the API ignores letter case, but the gateway reads the whole list to be sure")
	case !found:
		k.warn(f.key, "Use a query that ignores case, if the API has one.", "the filter minds letter case, so the gateway reads the whole list to be sure")
	default:
		k.ok(f.key, "finds a %s by %s, in any letter case", noun(e.in.kind), f.path)
	}
}

// tryFilter reports whether the filter finds the entry, and whether it finds any without the value.
func (k *exam) tryFilter(f *finder, e *entry, value string) (found, others bool, err error) {
	err = k.find(e.in, f, scim.String(value), func(entries []*entry) error {
		for _, result := range entries {
			texts := f.place.Field.Texts(result.record)
			if f.path == scim.PathID {
				texts = []string{literal.Text(result.apiID)}
			}
			found = found || result.id() == e.id()
			others = others || texts != nil && !slices.ContainsFunc(texts, func(text string) bool {
				return strings.Contains(strings.ToLower(text), strings.ToLower(value))
			})
		}
		if found || others {
			return paging.ErrEnough
		}
		return nil
	})
	if errors.Is(err, errNeedsScan) {
		return true, false, nil
	}
	return found, others, err
}
