// Package paging cuts a search into pages, by index or by cursor.
//
// The first page of a walk scans the ids of all matches and keeps them, sorted.
// Each later page fetches only its own resources, so a whole walk is linear.
// What is kept is a cache: without it a page costs another scan.
package paging

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/scimgate/scimgate/internal/intake"
	"github.com/scimgate/scimgate/scim"
)

// Entry is the place of one resource in a list.
type Entry struct {
	// Key is the value to sort by, from [SortKey], or "" if there is none.
	Key string
	ID  string
	// Source tells apart the collections of a search across types.
	Source int
}

// maxKeyLength keeps snapshots and cursors small. Longer values that begin alike are ordered by id.
const maxKeyLength = 256

// SortKey returns text whose byte order is the order of the attribute's values.
// Of several values it takes the primary one, or else the first.
func SortKey(resource scim.Resource, path scim.Path, attribute *scim.Attribute) string {
	value := resource.Get(path)
	if elements, ok := resource.Get(path.Parent()).(scim.List); ok && len(elements) > 0 {
		value = elements[max(slices.IndexFunc(elements, intake.IsPrimary), 0)]
		if element, ok := value.(scim.Object); ok {
			value = element[path.Sub]
		}
	}
	switch value := value.(type) {
	case scim.Bool:
		return strconv.FormatBool(bool(value))
	case scim.Number:
		return numberKey(value)
	case scim.String:
		if attribute.Type == scim.TypeDateTime {
			moment, _ := time.Parse(time.RFC3339, string(value))
			return moment.UTC().Format("20060102150405.000000000")
		}
		key := attribute.Fold(string(value))
		return key[:min(len(key), maxKeyLength)]
	default:
		return ""
	}
}

// numberKey uses that the bits of a float sort as it does, once negatives are inverted.
func numberKey(number scim.Number) string {
	float, _ := strconv.ParseFloat(string(number), 64)
	bits := math.Float64bits(float) | 1<<63
	if float < 0 {
		bits = ^bits
	}
	return fmt.Sprintf("%016x", bits)
}

// compare puts entries without a key last, as RFC 7644 asks, and breaks ties
// by id, so that the order is the same on every replica.
func (l Listing) compare(a, b Entry) int {
	order := strings.Compare(a.Key, b.Key)
	if a.Key == "" || b.Key == "" {
		order = -order
	}
	if order == 0 {
		// Length first, so that numeric ids come in numeric order.
		order = cmp.Or(a.Source-b.Source, len(a.ID)-len(b.ID), strings.Compare(a.ID, b.ID))
	}
	if l.Descending {
		return -order
	}
	return order
}
