package directory

import (
	"encoding/binary"
	"strings"

	"github.com/go-ldap/ldap/v3"
)

// The BER tags in a SearchRequest (RFC 4511, section 4.5.1), beside those of an entry.
const (
	tagSearch  = 0x63
	tagAnd     = 0xa0
	tagOr      = 0xa1
	tagNot     = 0xa2
	tagEqual   = 0xa3
	tagPresent = 0x87
)

// The fields of a SearchRequest that never vary.
const (
	followNoAliases = "\x0a\x01\x00"
	noTimeLimit     = "\x02\x01\x00"
	withValues      = "\x01\x01\x00"
)

// encoder writes BER, with lengths in four bytes so that they can be filled in afterwards.
type encoder []byte

// encodeSearch uses only the request's base, scope, size limit, filter, attributes and controls.
func encodeSearch(id uint32, request *ldap.SearchRequest) (_ []byte, err error) {
	e := make(encoder, 0, 1024)
	e.element(tagSequence, func() {
		e = binary.BigEndian.AppendUint32(append(e, tagInteger, 4), id)
		e.element(tagSearch, func() {
			e.text(tagText, request.BaseDN)
			e = append(e, tagEnumerated, 1, byte(request.Scope)) //nolint:gosec // There are three scopes.
			e = append(e, followNoAliases...)
			e = append(e, tagInteger, 1, byte(request.SizeLimit)) //nolint:gosec // It is 0 or few.
			e = append(e, noTimeLimit+withValues...)
			err = e.filter(request.Filter)
			e.element(tagSequence, func() {
				for _, attribute := range request.Attributes {
					e.text(tagText, attribute)
				}
			})
		})
		if len(request.Controls) > 0 {
			e.element(tagControls, func() {
				for _, control := range request.Controls {
					e = append(e, control.Encode().Bytes()...)
				}
			})
		}
	})
	return e, err
}

func (e *encoder) element(tag byte, writeContent func()) {
	*e = append(*e, tag, longForm+4, 0, 0, 0, 0)
	start := len(*e)
	writeContent()
	binary.BigEndian.PutUint32((*e)[start-4:], uint32(len(*e)-start)) //nolint:gosec // No request comes near 4 GiB.
}

func (e *encoder) text(tag byte, text string) {
	e.element(tag, func() { *e = append(*e, text...) })
}

// filter leaves all but the plainest filters to go-ldap, and so every error.
func (e *encoder) filter(text string) error {
	start := len(*e)
	if rest, ok := e.plainFilter(text); ok && rest == "" {
		return nil
	}
	compiled, err := ldap.CompileFilter(text)
	if err == nil {
		*e = append((*e)[:start], compiled.Bytes()...)
	}
	return err
}

var operatorTags = map[byte]byte{'&': tagAnd, '|': tagOr, '!': tagNot}

// plainFilter writes the filter that text begins with, if it is and, or and not over plain terms.
func (e *encoder) plainFilter(text string) (rest string, ok bool) {
	if len(text) < 2 || text[0] != '(' {
		return "", false
	}
	tag, isOperator := operatorTags[text[1]]
	if !isOperator {
		term, rest, isClosed := strings.Cut(text[1:], ")")
		return rest, isClosed && e.plainTerm(term)
	}
	operands := 0
	e.element(tag, func() {
		for rest, ok = text[2:], true; ok && strings.HasPrefix(rest, "("); operands++ {
			rest, ok = e.plainFilter(rest)
		}
	})
	rest, isClosed := strings.CutPrefix(rest, ")")
	return rest, ok && isClosed && (tag != tagNot || operands == 1)
}

// plainTerm writes a test of presence, or of equality with a value that has no escapes.
func (e *encoder) plainTerm(term string) (ok bool) {
	attribute, value, isComparison := strings.Cut(term, "=")
	switch {
	case !isComparison || !isASCIIWithout(attribute, "(:<>~"):
		return false
	case value == "*":
		e.text(tagPresent, attribute)
	case isASCIIWithout(value, `*\`):
		e.element(tagEqual, func() {
			e.text(tagText, attribute)
			e.text(tagText, value)
		})
	default:
		return false
	}
	return true
}

func isASCIIWithout(text, chars string) bool {
	return !strings.ContainsAny(text, chars) && !strings.ContainsFunc(text, func(char rune) bool { return char > '~' })
}
