package paging

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/cespare/xxhash/v2"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/rest/internal/field"
	"github.com/scimgate/scimgate/adapters/rest/internal/httpapi"
	"github.com/scimgate/scimgate/scim"
)

// ErrEnough is what a visitor returns to end a walk early, and without failure.
var ErrEnough = errors.New("enough of the list was read")

// maxEmptyPages bounds the empty pages in a row that may still point to another.
const maxEmptyPages = 100

// List describes one list of an API.
type List struct {
	Client *httpapi.Client
	Pager  Pager
	// Items is where the array is in an answer, and ID finds the id in an item.
	Items field.Path
	ID    func(item scim.Value) string
	// ItemsKey and IDKey are the config keys behind them.
	ItemsKey, IDKey string
	// Max bounds the number of items.
	Max int
	// Deletions, unless nil, knows when the gateway deletes an item.
	Deletions *Deletions
}

// Deletions lets a walk notice the deletes that overlap it.
type Deletions struct {
	begun, ended atomic.Int64
}

// Begin notes a delete, until end is called.
func (d *Deletions) Begin() (end func()) {
	d.begun.Add(1)
	return func() { d.ended.Add(1) }
}

// mark returns a function that reports whether any delete has been under way since.
func (d *Deletions) mark() func() bool {
	if d == nil {
		return func() bool { return false }
	}
	ended := d.ended.Load()
	return func() bool { return d.begun.Load() > ended }
}

// Walk gives visit the items of the list, each once, a page at a time. It fails
// rather than end early, unless visit asks for that.
func (l List) Walk(ctx context.Context, request httpapi.Request, visit func(items scim.List) error) error {
	w := walk{List: l, request: request, visit: visit, seen: map[string]int{}, pages: map[uint64]bool{}, leastTotal: math.MaxInt}
	if err := w.run(ctx); !errors.Is(err, ErrEnough) {
		return err
	}
	return nil
}

type walk struct {
	List
	request httpapi.Request
	visit   func(scim.List) error

	// seen says for each item how many pages lay behind the walk when it was found.
	seen map[string]int
	// pages holds a fingerprint of each page so far.
	pages map[uint64]bool
	// trail holds the requests so far.
	trail      []httpapi.Request
	received   int
	emptyPages int
	leastTotal int
}

func (w *walk) run(ctx context.Context) error {
	request, previous := w.Pager.First(w.request), page{total: unknown}
	deletedSincePrevious := w.Deletions.mark()
	for more := true; more; {
		deletedSinceThis := w.Deletions.mark()
		current, err := w.fetch(ctx, request)
		if err != nil {
			return err
		}
		if err := w.count(current); err != nil {
			return err
		}
		if w.Pager.config.Style != Cursor && (deletedSincePrevious() || current.total < previous.total) {
			if err := w.stepBack(ctx); err != nil {
				return err
			}
		}
		if err := w.deliver(current); err != nil {
			return err
		}
		w.trail = append(w.trail, request)
		if request, more, err = w.after(current); err != nil {
			return err
		}
		previous, deletedSincePrevious = current, deletedSinceThis
	}
	if w.leastTotal != math.MaxInt && w.received < w.leastTotal {
		return previous.Unexpected("ends the list after %d of %d items; see %s", w.received, w.leastTotal, w.Pager.Key)
	}
	return nil
}

func (w *walk) fetch(ctx context.Context, request httpapi.Request) (page, error) {
	response, err := w.Client.Do(ctx, request)
	if err != nil {
		return page{}, err
	}
	return w.readPage(response, w.received)
}

// count stops a list that goes round in circles, or on for too long.
func (w *walk) count(current page) error {
	w.received += len(current.items)
	if current.total != unknown {
		w.leastTotal = min(w.leastTotal, current.total)
	}
	if max(w.received, current.total) > w.Max {
		return &adapters.Error{
			Kind:   adapters.TooMany,
			Detail: fmt.Sprintf("This needs more than the %d records that may be read from the API at once. Filter on an attribute that the API can search by, or raise max_scan.", w.Max),
		}
	}
	if len(current.items) == 0 {
		if w.emptyPages++; w.emptyPages > maxEmptyPages {
			return current.Unexpected("is one of %d empty pages that each point to another; see %s", maxEmptyPages, w.Pager.Key)
		}
		return nil
	}
	fingerprint := xxhash.Sum64String(strings.Join(current.ids, "\x00"))
	if w.pages[fingerprint] {
		return current.Unexpected("repeats an earlier page; see %s", w.Pager.Key)
	}
	w.pages[fingerprint], w.emptyPages = true, 0
	return nil
}

// stepBack finds the items that a delete has moved onto pages already read. It
// goes backwards, as the items do, until a page begins with one that was known before.
func (w *walk) stepBack(ctx context.Context) error {
	for _, request := range slices.Backward(w.trail) {
		earlier, err := w.fetch(ctx, request)
		if err != nil {
			return err
		}
		caughtUp := len(earlier.ids) > 0 && w.knewBefore(earlier.ids[0])
		if err := w.deliver(earlier); err != nil || caughtUp {
			return err
		}
	}
	return nil
}

func (w *walk) knewBefore(id string) bool {
	pages, seen := w.seen[id]
	return seen && pages < len(w.trail)
}

func (w *walk) deliver(p page) error {
	var fresh scim.List
	for i, id := range p.ids {
		if _, seen := w.seen[id]; !seen {
			w.seen[strings.Clone(id)] = len(w.trail)
			fresh = append(fresh, p.items[i])
		}
	}
	if len(fresh) == 0 {
		return nil
	}
	return w.visit(fresh)
}

// after returns the request for the next page. A short page is no sign of the
// end, since the server may have capped the size.
func (w *walk) after(current page) (_ httpapi.Request, more bool, err error) {
	switch style := w.Pager.config.Style; {
	case w.Pager.byPosition():
		return w.Pager.at(w.request, len(w.trail), w.received), len(current.items) > 0 && (current.total == unknown || w.received < current.total), nil
	case current.next == "":
		return httpapi.Request{}, false, nil
	case style == None:
		return httpapi.Request{}, false, current.Unexpected(`links to a next page, but %s.style is "none"`, w.Pager.Key)
	}
	next := w.Pager.First(w.request).With(httpapi.Param(w.Pager.config.Param, current.next))
	if w.Pager.config.Style == Link {
		if next, err = w.Client.Follow(current.Response, current.next); err != nil {
			return httpapi.Request{}, false, err
		}
	}
	// Some APIs mark the end with an empty page that points to itself.
	return next, len(current.items) > 0 || next.Target != w.trail[len(w.trail)-1].Target, nil
}
