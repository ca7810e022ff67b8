package paging_test

import (
	"context"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/scimgate/scimgate/internal/paging"
	"github.com/scimgate/scimgate/internal/scimtest"
	"github.com/scimgate/scimgate/internal/scimtest/property"
	"github.com/scimgate/scimgate/scim"
)

// directory is a set of ids that counts its scans.
type directory struct {
	ids   map[string]bool
	scans int
}

func newDirectory(size int) *directory {
	d := &directory{ids: map[string]bool{}}
	for i := range size {
		d.ids[strconv.Itoa(2*i+10)] = true
	}
	return d
}

func (d *directory) listing(tenant string) paging.Listing {
	return paging.Listing{
		Tenant: tenant, Client: "okta", Query: "users",
		Scan: func(context.Context) (entries []paging.Entry, _ error) {
			d.scans++
			for id := range d.ids {
				entries = append(entries, paging.Entry{ID: id}, paging.Entry{ID: id})
			}
			return entries, nil
		},
		Fetch: func(_ context.Context, entries []paging.Entry) (items []paging.Item, _ error) {
			for _, entry := range entries {
				if d.ids[entry.ID] {
					items = append(items, paging.Item{Resource: scim.Resource{ID: entry.ID}})
				}
			}
			return items, nil
		},
	}
}

type fataler interface{ Fatal(...any) }

func newPager(t fataler, maxEntries int) *paging.Pager {
	pager, err := paging.New(maxEntries, []byte("key"))
	if err != nil {
		t.Fatal(err)
	}
	return pager
}

func must(t fataler) func(paging.Page, error) paging.Page {
	return func(page paging.Page, err error) paging.Page {
		if err != nil {
			t.Fatal(err)
		}
		return page
	}
}

func idsOf(page paging.Page) string {
	var ids []string
	for _, item := range page.Items {
		ids = append(ids, item.Resource.ID)
	}
	return strings.Join(ids, " ")
}

// churn creates and deletes a few ids.
func (d *directory) churn(t *rapid.T, survivors map[string]bool) {
	for _, n := range rapid.SliceOfN(rapid.IntRange(0, 80), 0, 6).Draw(t, "created or deleted") {
		if id := strconv.Itoa(n); d.ids[id] {
			delete(d.ids, id)
			delete(survivors, id)
		} else {
			d.ids[id] = true
		}
	}
}

func TestAWalkReturnsEverySurvivorOnce(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		d, pager := newDirectory(rapid.IntRange(0, 30).Draw(t, "size")), newPager(t, 10_000)
		count, byCursor := rapid.IntRange(1, 7).Draw(t, "count"), rapid.Bool().Draw(t, "byCursor")
		survivors, seen := maps.Clone(d.ids), map[string]int{}
		for index, cursor, more := 1, "", true; more; index += count {
			var page paging.Page
			if byCursor {
				if rapid.Bool().Draw(t, "another replica") {
					pager = newPager(t, 10_000)
				}
				page = must(t)(pager.ByCursor(t.Context(), d.listing("acme"), cursor, count))
				cursor, more = page.NextCursor, page.NextCursor != ""
			} else {
				page = must(t)(pager.ByIndex(t.Context(), d.listing("acme"), index, count))
				more = index+count <= page.Total
			}
			if more && len(page.Items) != count {
				t.Fatalf("a page before the last has %d of %d", len(page.Items), count)
			}
			for _, item := range page.Items {
				seen[item.Resource.ID]++
			}
			d.churn(t, survivors)
		}
		for id := range survivors {
			if seen[id] != 1 {
				t.Fatalf("%s was returned %d times", id, seen[id])
			}
		}
		if !byCursor && d.scans != 1 {
			t.Fatalf("the walk took %d scans", d.scans)
		}
	})
}

func TestANewWalkSeesEarlierWritesAndARepeatedPageIsTheSame(t *testing.T) {
	d, pager := newDirectory(7), newPager(t, 10_000)
	page := func(index int) string { return idsOf(must(t)(pager.ByIndex(t.Context(), d.listing("acme"), index, 2))) }
	page(1)
	d.ids["9"] = true
	got := []string{page(1), page(3)}
	delete(d.ids, "10")
	got = append(got, page(3), page(5), page(100))
	if want := []string{"9 10", "12 14", "12 14", "16 18", ""}; !slices.Equal(got, want) {
		t.Errorf("pages are %q, want %q", got, want)
	}
}

func TestOneTenantCannotPushOutAnothersWalk(t *testing.T) {
	small, pager := newDirectory(10), newPager(t, 5000)
	must(t)(pager.ByIndex(t.Context(), small.listing("small"), 1, 2))
	large := newDirectory(2000)
	first := must(t)(pager.ByCursor(t.Context(), large.listing("large"), "", 2))
	for range 5 {
		must(t)(pager.ByCursor(t.Context(), large.listing("large"), "", 2))
	}
	must(t)(pager.ByIndex(t.Context(), small.listing("small"), 3, 2))
	second := must(t)(pager.ByCursor(t.Context(), large.listing("large"), first.NextCursor, 2))
	if small.scans != 1 || large.scans != 7 || idsOf(second) != "14 16" {
		t.Errorf("%d and %d scans, and the page %q", small.scans, large.scans, idsOf(second))
	}
}

func TestCursorsAreBoundAndExpire(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d, pager := newDirectory(10), newPager(t, 10_000)
		listing := d.listing("acme")
		cursor := must(t)(pager.ByCursor(t.Context(), listing, "", 2)).NextCursor
		otherQuery := listing
		otherQuery.Query = "groups"

		_, err := pager.ByCursor(t.Context(), d.listing("globex"), cursor, 2)
		scimtest.Fault(t, err, scim.InvalidCursor, "not issued for this query")
		_, err = pager.ByCursor(t.Context(), otherQuery, cursor, 2)
		scimtest.Fault(t, err, scim.InvalidCursor, "")
		_, err = pager.ByCursor(t.Context(), listing, cursor[:len(cursor)-4], 2)
		scimtest.Fault(t, err, scim.InvalidCursor, "")
		_, err = pager.ByCursor(t.Context(), listing, cursor, 3)
		scimtest.Fault(t, err, scim.InvalidCount, "must stay 2")

		time.Sleep(paging.CursorLifetime - time.Second)
		if page := must(t)(pager.ByCursor(t.Context(), listing, cursor, paging.SameCount)); idsOf(page) != "14 16" || d.scans != 2 {
			t.Errorf("after the walk was forgotten: page %q, %d scans", idsOf(page), d.scans)
		}
		time.Sleep(2 * time.Second)
		_, err = pager.ByCursor(t.Context(), listing, cursor, 2)
		scimtest.Fault(t, err, scim.ExpiredCursor, "3600 seconds")
	})
}

func TestSortKeysOrderAsTheirValues(t *testing.T) {
	for dataType, ascending := range map[scim.Type]string{
		scim.TypeString:   `["a", "B", "ba", ["c", "a"], "É"]`,
		scim.TypeDecimal:  `[-10, -2.5, 0, 2, 10, 1e3]`,
		scim.TypeBoolean:  `[false, true]`,
		scim.TypeDateTime: `["2026-01-01T13:00:00+02:00", "2026-01-01T12:00:00Z", "2026-01-01T12:00:00.5Z"]`,
	} {
		previous := ""
		for _, value := range scim.Elements(scimtest.Value(t, ascending)) {
			key := paging.SortKey(scim.Resource{Attributes: scim.Object{"x": value}}, scim.Path{Name: "x"}, &scim.Attribute{Type: dataType})
			if key <= previous {
				t.Errorf("%v is out of order in %s", value, ascending)
			}
			previous = key
		}
	}
}
