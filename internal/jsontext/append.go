package jsontext

import (
	"cmp"
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"github.com/scimgate/scimgate/scim"
)

// Append adds value to out as JSON. Members come in a fixed order that reads
// well: schemas and id first, then the rest by name, and meta last.
//
// It stands in for encoding/json, which spends most of a list answer's time on
// reflection over maps.
func Append(out []byte, value scim.Value) []byte {
	switch value := value.(type) {
	case scim.String:
		return appendString(out, string(value))
	case scim.Number:
		return append(out, value...)
	case scim.Bool:
		return strconv.AppendBool(out, bool(value))
	case scim.List:
		out = append(out, '[')
		for i, element := range value {
			if i > 0 {
				out = append(out, ',')
			}
			out = Append(out, element)
		}
		return append(out, ']')
	case scim.Object:
		return appendObject(out, value)
	default:
		return append(out, "null"...)
	}
}

func appendObject(out []byte, object scim.Object) []byte {
	names := make([]string, 0, 24) // on the stack, for the usual resource
	for name := range object {
		names = append(names, name)
	}
	slices.SortFunc(names, func(a, b string) int { return cmp.Or(rank(a)-rank(b), strings.Compare(a, b)) })
	out = append(out, '{')
	for i, name := range names {
		if i > 0 {
			out = append(out, ',')
		}
		out = append(appendString(out, name), ':')
		out = Append(out, object[name])
	}
	return append(out, '}')
}

func rank(name string) int {
	switch name {
	case "schemas":
		return -2
	case "id":
		return -1
	case "meta", "Resources", "Operations":
		return 1
	default:
		return 0
	}
}

// appendString leaves all that needs care to encoding/json.
func appendString(out []byte, text string) []byte {
	start := len(out)
	out = append(out, '"')
	for i := range len(text) {
		switch char := text[i]; {
		case char == '"' || char == '\\':
			out = append(out, '\\', char)
		case char < ' ' || char > '~' || char == '<':
			quoted, _ := json.Marshal(text) // cannot fail for a string
			return append(out[:start], quoted...)
		default:
			out = append(out, char)
		}
	}
	return append(out, '"')
}
