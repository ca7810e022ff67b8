// Package jsontext reads and writes JSON as [scim.Value].
package jsontext

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"unicode"
	"unicode/utf16"

	"github.com/scimgate/scimgate/internal/charset"
	"github.com/scimgate/scimgate/scim"
)

// Parse reads one JSON value from UTF-8 text. Numbers stay exact, and a null
// member stays in its object as nil. Errors give the line and column.
func Parse(text []byte, maxDepth int) (scim.Value, error) {
	if err := screen(text, maxDepth); err != nil {
		return nil, err
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	var decoded any
	err := decoder.Decode(&decoded)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, fmt.Errorf("%w at %s", err, charset.Position(text, int(syntax.Offset)-1))
	}
	switch {
	case errors.Is(err, io.EOF):
		return nil, errors.New("it is empty")
	case err != nil:
		return nil, fmt.Errorf("it ends too early, at %s", charset.Position(text, len(text)))
	}
	if rest := bytes.TrimLeft(text[decoder.InputOffset():], " \t\r\n"); len(rest) > 0 {
		return nil, fmt.Errorf("more text follows the value at %s", charset.Position(text, len(text)-len(rest)))
	}
	return convert(decoded), nil
}

// screen refuses what encoding/json would let through: deep nesting, and half
// a surrogate pair, which it would silently turn into U+FFFD.
func screen(text []byte, maxDepth int) error {
	depth, inString := 0, false
	for i := 0; i < len(text); i++ {
		switch char := text[i]; {
		case char == '"':
			inString = !inString
		case inString && char == '\\':
			length, ok := escapeLength(text[i:])
			if !ok {
				return fmt.Errorf("the escape at %s is half of a surrogate pair", charset.Position(text, i))
			}
			i += length - 1
		case inString:
		case char == '{' || char == '[':
			if depth++; depth > maxDepth {
				return fmt.Errorf("it is nested deeper than the limit of %d levels at %s", maxDepth, charset.Position(text, i))
			}
		case char == '}' || char == ']':
			depth--
		}
	}
	return nil
}

const unicodeEscapeLength = len(`\uD83D`)

// escapeLength says how far to skip at the start of an escape, and whether it is whole.
func escapeLength(text []byte) (length int, ok bool) {
	first := escapedUnit(text)
	if !utf16.IsSurrogate(first) {
		return len(`\n`), true
	}
	second := escapedUnit(text[unicodeEscapeLength:])
	return 2 * unicodeEscapeLength, utf16.DecodeRune(first, second) != unicode.ReplacementChar
}

func escapedUnit(text []byte) rune {
	if len(text) < unicodeEscapeLength || text[0] != '\\' || text[1] != 'u' {
		return 0
	}
	unit, err := strconv.ParseUint(string(text[2:unicodeEscapeLength]), 16, 16)
	if err != nil {
		return 0
	}
	return rune(unit)
}

func convert(decoded any) scim.Value {
	switch decoded := decoded.(type) {
	case string:
		return scim.String(decoded)
	case bool:
		return scim.Bool(decoded)
	case json.Number:
		return scim.Number(decoded)
	case []any:
		list := make(scim.List, len(decoded))
		for i, element := range decoded {
			list[i] = convert(element)
		}
		return list
	case map[string]any:
		object := make(scim.Object, len(decoded))
		for name, member := range decoded {
			object[name] = convert(member)
		}
		return object
	default:
		return nil
	}
}
