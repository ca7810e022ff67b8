// Package charset turns text, as editors and shells save it, into UTF-8.
package charset

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
)

// ErrUnknown says that the declared character set is not supported.
var ErrUnknown = errors.New("unknown character set")

var utf8Mark = []byte("\uFEFF")

// ToUTF8 decodes data by its byte-order mark or, failing that, by the declared
// character set, which may be "". It never guesses a code page and never
// replaces a character: what cannot be decoded is an error that says where.
func ToUTF8(data []byte, declared string) ([]byte, error) {
	if order := utf16Order(data); order != nil {
		return fromUTF16(data, order)
	}
	// ASCII is a part of UTF-8, but htmlindex would take it for Windows-1252.
	if declared == "" || strings.HasSuffix(strings.ToLower(declared), "ascii") || bytes.HasPrefix(data, utf8Mark) {
		return checkUTF8(data)
	}
	return fromDeclared(data, declared)
}

// separators are put into a name at will: Python's latin-1 is the web's latin1.
var separators = strings.NewReplacer("-", "", "_", "")

func fromDeclared(data []byte, declared string) ([]byte, error) {
	encoding, err := htmlindex.Get(declared)
	if err != nil {
		encoding, err = htmlindex.Get(separators.Replace(declared))
	}
	if err != nil {
		return nil, fmt.Errorf("%w %.40q", ErrUnknown, declared)
	}
	if name, _ := htmlindex.Name(encoding); name == "utf-8" {
		return checkUTF8(data)
	}
	// Text in a one-byte code page is hardly ever valid UTF-8 too. To believe the label would turn é into Ã©.
	if _, isCodePage := encoding.(*charmap.Charmap); isCodePage && utf8.Valid(data) {
		if at := bytes.IndexFunc(data, func(char rune) bool { return char >= utf8.RuneSelf }); at >= 0 {
			return nil, fmt.Errorf("the text is declared as %s, but is UTF-8 at %s; leave out the charset", declared, Position(data, at))
		}
	}
	decoded, err := encoding.NewDecoder().Bytes(data)
	if at := bytes.IndexRune(decoded, utf8.RuneError); at >= 0 || err != nil {
		return nil, fmt.Errorf("the text is not valid %s at %s; save it as UTF-8", declared, Position(decoded, max(at, 0)))
	}
	return decoded, nil
}

// utf16Order recognises UTF-16 by its mark, or by the zero byte of a first
// character that is ASCII, as it is in JSON, TOML and PEM.
func utf16Order(data []byte) binary.ByteOrder {
	switch {
	case len(data) < 2:
		return nil
	case data[0] == 0xFF && data[1] == 0xFE, data[0] != 0 && data[1] == 0:
		return binary.LittleEndian
	case data[0] == 0xFE && data[1] == 0xFF, data[0] == 0 && data[1] != 0:
		return binary.BigEndian
	default:
		return nil
	}
}

func fromUTF16(data []byte, order binary.ByteOrder) ([]byte, error) {
	if len(data)%2 != 0 {
		return nil, errors.New("the text is UTF-16, but ends in the middle of a character")
	}
	decoded := make([]byte, 0, len(data)/2)
	for i := 0; i < len(data); i += 2 {
		char := rune(order.Uint16(data[i:]))
		if utf16.IsSurrogate(char) && i+4 <= len(data) {
			i += 2
			if char = utf16.DecodeRune(char, rune(order.Uint16(data[i:]))); char == utf8.RuneError {
				char = 0 // not a pair
			}
		}
		if char == 0 || utf16.IsSurrogate(char) {
			return nil, fmt.Errorf("the text is not valid UTF-16 at %s; save it as UTF-8", Position(bytes.TrimPrefix(decoded, utf8Mark), len(decoded)))
		}
		decoded = utf8.AppendRune(decoded, char)
	}
	return bytes.TrimPrefix(decoded, utf8Mark), nil
}

func checkUTF8(data []byte) ([]byte, error) {
	data = bytes.TrimPrefix(data, utf8Mark)
	if utf8.Valid(data) {
		return data, nil
	}
	offset := 0
	for {
		char, size := utf8.DecodeRune(data[offset:])
		if char == utf8.RuneError && size == 1 {
			return nil, fmt.Errorf("the text is not valid UTF-8 at %s; save it as UTF-8", Position(data, offset))
		}
		offset += size
	}
}

// Position words a byte offset in UTF-8 text as "line 3, column 14".
func Position(text []byte, offset int) string {
	before := text[:min(offset, len(text))]
	lineStart := bytes.LastIndexByte(before, '\n') + 1
	return fmt.Sprintf("line %d, column %d", bytes.Count(before, []byte("\n"))+1, utf8.RuneCount(before[lineStart:])+1)
}
