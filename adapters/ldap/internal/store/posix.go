package store

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/scimgate/scimgate/adapters"
	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/dn"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
)

const (
	uid = "uid"
	// maxDraws is generous, as each lost draw means that another process has won one.
	maxDraws = 200
)

func posixName(user *directory.Entry) string {
	if names := namedFirst(user, uid); len(names) > 0 {
		return names[0]
	}
	return ""
}

// Numbering hands out uidNumber or gidNumber values from a counter in the
// directory. The counter never goes back, so no one inherits a leaver's files.
type Numbering struct {
	// Attribute holds the number in entries of Class, and the next free one in the counter.
	Attribute, Class string
	CounterDN        string
	Min, Max         int
}

// draw returns a number that no entry has and no other process will get.
func (w *work) draw(ctx context.Context, n *Numbering) (string, error) {
	// The turn only saves attempts, so it need not outlast the draw.
	unlock, err := w.awaitTurn(ctx, "numbers")
	if err != nil {
		return "", err
	}
	defer unlock()
	for range maxDraws {
		counter, err := w.session.Read(ctx, directory.Search{Base: n.CounterDN, Attributes: []string{n.Attribute}})
		if err != nil {
			return "", err
		}
		number, err := w.freeNumber(ctx, n, counter)
		if err != nil {
			return "", err
		}
		if err := w.advance(ctx, n, counter, number+1); !isOvertaken(err) {
			return strconv.Itoa(number), missingBase(err, "the parent of posix.counter_dn")
		}
	}
	return "", &adapters.Error{Kind: adapters.Overloaded, RetryAfter: time.Second, Cause: errors.New("others kept moving posix.counter_dn")}
}

// freeNumber goes past all numbers in use if the counter is new, or has met one that was given out by hand.
func (w *work) freeNumber(ctx context.Context, n *Numbering, counter *directory.Entry) (int, error) {
	holding := func(filter where.Filter) ([]*directory.Entry, error) {
		return w.everywhere(ctx, directory.Search{Filter: where.And(where.Equal(objectClass, n.Class), filter), Attributes: []string{n.Attribute}})
	}
	next := 0
	if counter != nil {
		next, _ = strconv.Atoi(counter.Value(n.Attribute))
	}
	holders, err := holding(where.Equal(n.Attribute, strconv.Itoa(next)))
	if err == nil && (len(holders) > 0 || next < n.Min) {
		next = max(next, n.Min)
		holders, err = holding(where.Always)
		for _, holder := range holders {
			if number, _ := strconv.Atoi(holder.Value(n.Attribute)); number <= n.Max {
				next = max(next, number+1)
			}
		}
	}
	if err == nil && next > n.Max {
		err = &adapters.Error{Kind: adapters.Misconfigured, Cause: fmt.Errorf("no %s is left up to posix.max_id (%d)", n.Attribute, n.Max)}
	}
	return next, err
}

// advance removes the value that it read, so it fails if another process has come first.
func (w *work) advance(ctx context.Context, n *Numbering, counter *directory.Entry, next int) error {
	if counter == nil {
		counter = &directory.Entry{DN: n.CounterDN}
		rdn, _ := dn.Split(n.CounterDN)
		counter.Set(objectClass, "device", "extensibleObject")
		counter.Set("cn", rdn.Value("cn"))
		counter.Set(n.Attribute, strconv.Itoa(next))
		return w.session.Add(ctx, counter, false)
	}
	m := directory.Modification{DN: n.CounterDN, Changes: []directory.Change{directory.Add(n.Attribute, strconv.Itoa(next))}}
	if old := counter.Values(n.Attribute); len(old) > 0 {
		m.Changes = []directory.Change{directory.Delete(n.Attribute, old...), m.Changes[0]}
	} else {
		m.If = where.Not(where.Present(n.Attribute))
	}
	_, err := w.session.Modify(ctx, m)
	return err
}

func isOvertaken(err error) bool {
	return adapters.FailureOf(err) == adapters.Stale || directory.CodeOf(err) == ldap.LDAPResultEntryAlreadyExists
}
