package paging

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/scimgate/scimgate/scim"
)

// CursorLifetime is how long a client may wait between two pages.
const CursorLifetime = time.Hour

// cursor names the last entry of a page, so that any replica can go on after it.
type cursor struct {
	// Key is bytes, because a sort key may be cut in the middle of a character.
	Key    []byte `json:"k,omitempty"`
	ID     string `json:"i"`
	Source int    `json:"s,omitempty"`
	Count  int    `json:"n"`
	// Walk saves a scan on the replica that has it.
	Walk    string `json:"w,omitempty"`
	Expires int64  `json:"e"`
}

func (c cursor) offsetIn(listing Listing, entries []Entry) int {
	if c.ID == "" {
		return 0
	}
	offset, found := slices.BinarySearchFunc(entries, Entry{Key: string(c.Key), ID: c.ID, Source: c.Source}, listing.compare)
	if found {
		offset++
	}
	return offset
}

// cursors are encrypted, since a sort key is personal data and URLs end up in logs.
type cursors struct {
	aead cipher.AEAD
}

var cursorEncoding = base64.RawURLEncoding.Strict()

func newCursors(secret []byte) (cursors, error) {
	key, err := hkdf.Key(sha256.New, secret, nil, "scimgate cursor 1", sha256.Size)
	if err != nil {
		return cursors{}, err
	}
	block, err := aes.NewCipher(key)
	if err != nil {
		return cursors{}, err
	}
	aead, err := cipher.NewGCMWithRandomNonce(block)
	return cursors{aead}, err
}

func binding(listing Listing) []byte {
	return fmt.Appendf(nil, "%q %q", listing.Tenant, listing.Query)
}

func (c cursors) seal(listing Listing, walk string, last Entry, count int) string {
	plain, _ := json.Marshal(cursor{ // cannot fail for these types
		Key: []byte(last.Key), ID: last.ID, Source: last.Source,
		Count: count, Walk: walk, Expires: time.Now().Add(CursorLifetime).Unix(),
	})
	return cursorEncoding.EncodeToString(c.aead.Seal(nil, nil, plain, binding(listing))) //nolint:gosec // This AEAD draws its own nonce.
}

func (c cursors) open(text string, listing Listing, count int) (cursor, error) {
	var opened cursor
	data, err := cursorEncoding.DecodeString(text)
	if err == nil {
		data, err = c.aead.Open(nil, nil, data, binding(listing))
	}
	switch {
	case err != nil || json.Unmarshal(data, &opened) != nil:
		return opened, scim.Errorf(scim.InvalidCursor,
			"The cursor was not issued for this query. Send the same filter and sort order with every page, or start again with an empty cursor.")
	case time.Now().Unix() > opened.Expires:
		return opened, scim.Errorf(scim.ExpiredCursor, "The cursor is older than %.0f seconds. Start again with an empty cursor.", CursorLifetime.Seconds())
	case count != SameCount && count != opened.Count:
		return opened, scim.Errorf(scim.InvalidCount, "count must stay %d, as on the first page.", opened.Count)
	default:
		return opened, nil
	}
}
