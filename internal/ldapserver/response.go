package ldapserver

import (
	"errors"
	"fmt"

	ber "github.com/go-asn1-ber/asn1-ber"
	"github.com/go-ldap/ldap/v3"
)

// Response is what goes back with a result. Entries are sent even with an error, as when a size limit is hit.
type Response struct {
	Entries    []Entry
	References []string // Search references, as URLs.
	Cookie     string   // Continues a paged search; "" ends it.
	PostRead   *Entry
	Value      string // Of an extended operation.
}

// Entry is an entry as it is sent.
type Entry struct {
	DN         string
	Attributes []ldap.Attribute
}

// Error is a result other than success. The outcome of a compare, true or false, is one too.
type Error struct {
	Code      uint16
	Message   string
	MatchedDN string
	Referrals []string
}

// Refuse returns an *Error.
func Refuse(code uint16, format string, args ...any) error {
	return &Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string { return fmt.Sprintf("LDAP result %d: %s", e.Code, e.Message) }

// encodeAnswer returns all the messages that answer a request.
func encodeAnswer(r *Request, response Response, err error) []byte {
	var answer []byte
	send := func(parts ...*ber.Packet) {
		id := ber.NewInteger(ber.ClassUniversal, ber.TypePrimitive, ber.TagInteger, r.id, "")
		answer = append(answer, sequence(append([]*ber.Packet{id}, parts...)...).Bytes()...)
	}
	for _, entry := range response.Entries {
		send(encodeEntry(entry, r.TypesOnly))
	}
	for _, url := range response.References {
		send(constructed(ber.ClassApplication, ldap.ApplicationSearchResultReference, text(url)))
	}

	result := []*ber.Packet{encodeResult(r, response, err)}
	if controls := encodeControls(r, response); err == nil && len(controls) > 0 {
		result = append(result, constructed(ber.ClassContext, 0, controls...))
	}
	send(result...)
	return answer
}

func encodeResult(r *Request, response Response, err error) *ber.Packet {
	const referralTag, valueTag = 3, 11
	outcome := new(Error)
	if err != nil && !errors.As(err, &outcome) {
		outcome = &Error{Code: ldap.LDAPResultOther, Message: err.Error()}
	}
	code := ber.NewInteger(ber.ClassUniversal, ber.TypePrimitive, ber.TagEnumerated, outcome.Code, "")
	result := constructed(ber.ClassApplication, r.resultTag, code, text(outcome.MatchedDN), text(outcome.Message))
	if len(outcome.Referrals) > 0 {
		result.AppendChild(constructed(ber.ClassContext, referralTag, texts(outcome.Referrals)...))
	}
	if response.Value != "" {
		result.AppendChild(ber.NewString(ber.ClassContext, ber.TypePrimitive, valueTag, response.Value, ""))
	}
	return result
}

func encodeControls(r *Request, response Response) []*ber.Packet {
	var controls []*ber.Packet
	if r.Page != nil {
		controls = append(controls, (&ldap.ControlPaging{Cookie: []byte(response.Cookie)}).Encode())
	}
	if response.PostRead != nil {
		controls = append(controls, sequence(text(OIDPostRead), text(string(encodeEntry(*response.PostRead, false).Bytes()))))
	}
	return controls
}

func encodeEntry(entry Entry, typesOnly bool) *ber.Packet {
	attributes := sequence()
	for _, attribute := range entry.Attributes {
		if typesOnly {
			attribute.Vals = nil
		}
		attributes.AppendChild(sequence(text(attribute.Type), constructed(ber.ClassUniversal, ber.TagSet, texts(attribute.Vals)...)))
	}
	return constructed(ber.ClassApplication, ldap.ApplicationSearchResultEntry, text(entry.DN), attributes)
}

func constructed(class ber.Class, tag ber.Tag, children ...*ber.Packet) *ber.Packet {
	packet := ber.Encode(class, ber.TypeConstructed, tag, nil, "")
	for _, child := range children {
		packet.AppendChild(child)
	}
	return packet
}

func sequence(children ...*ber.Packet) *ber.Packet {
	return constructed(ber.ClassUniversal, ber.TagSequence, children...)
}

func text(value string) *ber.Packet {
	return ber.NewString(ber.ClassUniversal, ber.TypePrimitive, ber.TagOctetString, value, "")
}

func texts(values []string) []*ber.Packet {
	packets := make([]*ber.Packet, len(values))
	for i, value := range values {
		packets[i] = text(value)
	}
	return packets
}
