package store

import (
	"context"
	"net/url"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
	"github.com/scimgate/scimgate/adapters/ldap/internal/view"
	"github.com/scimgate/scimgate/adapters/ldap/internal/where"
)

// A rename takes several writes: the entry, then each link to it. Before the
// first, the entry gets notes of its former identity, and they go after the last.
// Whoever meets such notes can finish the job, be it the client's retry or a
// request that wants the old name.

func movingNotes(former identity) []string {
	notes := []string{view.Moving}
	if former.dn != "" {
		notes = append(notes, view.FormerDN+url.QueryEscape(former.dn))
	}
	if former.name != "" {
		notes = append(notes, view.FormerName+url.QueryEscape(former.name))
	}
	return notes
}

func formerIdentities(entry *directory.Entry) []identity {
	var former []identity
	for _, note := range entry.Values(view.Notes) {
		if escaped, ok := strings.CutPrefix(note, view.FormerDN); ok {
			name, _ := url.QueryUnescape(escaped)
			former = append(former, identity{dn: name})
		} else if escaped, ok := strings.CutPrefix(note, view.FormerName); ok {
			name, _ := url.QueryUnescape(escaped)
			former = append(former, identity{name: name})
		}
	}
	return former
}

// leftoverNotes lists the notes of a write that has not come to its end.
func leftoverNotes(entry *directory.Entry) []string {
	return slices.DeleteFunc(slices.Clone(entry.Values(view.Notes)), func(note string) bool {
		return note != view.Unfinished && !strings.HasPrefix(note, view.Moving)
	})
}

// finishMove brings along the links that a rename left behind. The entry needs its notes and uid.
func (w *work) finishMove(ctx context.Context, entry *directory.Entry) error {
	defer w.repairing()()
	for _, former := range formerIdentities(entry) {
		former, err := w.vacant(ctx, former)
		if err == nil {
			err = w.relink(ctx, former, identity{entry.DN, posixName(entry)})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// finishMoves does that for all of the tenant's entries.
func (w *work) finishMoves(ctx context.Context) error {
	for _, c := range w.Collections() {
		entries, err := w.all(ctx, c, directory.Search{Filter: where.Equal(view.Notes, view.Moving), Attributes: []string{view.Notes, uid}})
		if err != nil {
			return err
		}
		for _, entry := range entries {
			if err := w.finishMove(ctx, entry); err != nil {
				return err
			}
		}
	}
	return nil
}
