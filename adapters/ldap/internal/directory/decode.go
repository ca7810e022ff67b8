package directory

import (
	"bytes"
	"errors"
	"math"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"
)

// The BER tags in the answer to a search (RFC 4511, section 4.5.2).
const (
	tagBoolean    = 0x01
	tagInteger    = 0x02
	tagText       = 0x04
	tagEnumerated = 0x0a
	tagSequence   = 0x30
	tagSet        = 0x31
	tagEntry      = 0x64
	tagDone       = 0x65
	tagReference  = 0x73
	tagControls   = 0xa0
)

var errMalformed = errors.New("the server's answer to a search is malformed")

// longForm, in the first byte of a length, says that the other bits count the bytes that follow.
const longForm = 0x80

// maxLengthBytes is the most that go-ldap reads.
const maxLengthBytes = 8

// elements is a run of BER elements. It is nil from the first that is not as expected.
type elements []byte

// openEnvelope returns a message's id, and what follows it.
func openEnvelope(message elements) (id uint32, body elements) {
	body = message.take(tagSequence)
	for _, digit := range body.take(tagInteger) {
		id = id<<8 | uint32(digit)
	}
	return id, body
}

// decodeDone returns the paging cookie of a SearchResultDone, or the refusal as go-ldap would.
func decodeDone(message []byte, body elements) (cookie []byte, err error) {
	result := body.take(tagDone)
	if string(result.take(tagEnumerated)) != "\x00" {
		packet, err := ber.DecodePacketErr(message)
		if err != nil {
			return nil, err
		}
		if err := ldap.GetLDAPError(packet); err != nil {
			return nil, err
		}
	}
	if body.isDone() {
		return nil, nil
	}
	return pagingCookie(body.take(tagControls))
}

// pagingCookie fails on what it cannot read, since a cookie that is overlooked would cut a list short (RFC 2696).
func pagingCookie(controls elements) ([]byte, error) {
	for !controls.isDone() {
		control := controls.take(tagSequence)
		oid := control.take(tagText)
		if oid == nil {
			return nil, errMalformed
		}
		if string(oid) != ldap.ControlTypePaging {
			continue
		}
		if control.beginsWith(tagBoolean) {
			control.take(tagBoolean)
		}
		value := control.take(tagText)
		fields := value.take(tagSequence)
		fields.take(tagInteger)
		cookie := fields.take(tagText)
		if cookie == nil {
			return nil, errMalformed
		}
		return bytes.Clone(cookie), nil
	}
	return nil, nil
}

// entry reads the content of a SearchResultEntry, or returns nil.
func (e *elements) entry() *Entry {
	name, attributes := e.take(tagText), e.take(tagSequence)
	if !e.isDone() {
		return nil
	}
	entry := &Entry{Attributes: make([]Attribute, 0, attributes.count(tagSequence))}
	_, entry.DN = SplitExtended(string(name))
	for len(attributes) > 0 {
		attribute := attributes.take(tagSequence)
		name, set := attribute.take(tagText), attribute.take(tagSet)
		values := make([]string, set.count(tagText))
		for i := range values {
			values[i] = string(set.take(tagText))
		}
		if !attribute.isDone() || !set.isDone() {
			return nil
		}
		entry.Attributes = append(entry.Attributes, Attribute{string(name), values})
	}
	return entry
}

// take removes the first element, and returns its content.
func (e *elements) take(tag byte) elements {
	data := *e
	*e = nil
	if len(data) < 2 || data[0] != tag || headerSize(data) > len(data) {
		return nil
	}
	header, rest := data[:headerSize(data)], data[headerSize(data):]
	length, ok := contentLength(header)
	if !ok || length > len(rest) {
		return nil
	}
	*e = rest[length:]
	return rest[:length]
}

func (e *elements) beginsWith(tag byte) bool {
	return len(*e) > 0 && (*e)[0] == tag
}

// isDone reports whether all elements have been taken, and were as expected.
func (e *elements) isDone() bool {
	return *e != nil && len(*e) == 0
}

func (e *elements) count(tag byte) (n int) {
	for rest := *e; rest.take(tag) != nil; {
		n++
	}
	return n
}

// headerSize needs an element's first two bytes.
func headerSize(element []byte) int {
	if element[1] < longForm {
		return 2
	}
	return 2 + int(element[1]-longForm)
}

// contentLength accepts leading zeros, which AD sends, but no indefinite length, which LDAP forbids.
func contentLength(header []byte) (length int, ok bool) {
	if header[1] < longForm {
		return int(header[1]), true
	}
	for _, digit := range header[2:] {
		if length > math.MaxInt32>>8 {
			return 0, false
		}
		length = length<<8 | int(digit)
	}
	return length, len(header) > 2 && len(header) <= 2+maxLengthBytes
}
