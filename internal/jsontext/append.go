package jsontext

import (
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

type member struct {
	rank  int
	name  string
	value scim.Value
}

func appendObject(out []byte, object scim.Object) []byte {
	members := make([]member, 0, 16) // on the stack, for the usual resource
	for name, value := range object {
		members = append(members, member{rank(name), name, value})
	}
	slices.SortFunc(members, func(a, b member) int {
		if a.rank != b.rank {
			return a.rank - b.rank
		}
		return strings.Compare(a.name, b.name)
	})
	out = append(out, '{')
	for i, m := range members {
		if i > 0 {
			out = append(out, ',')
		}
		out = Append(append(appendString(out, m.name), ':'), m.value)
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
	start, copied := len(out), 0
	out = append(out, '"')
	for i := range len(text) {
		switch char := text[i]; {
		case isPlain[char]:
		case char == '"' || char == '\\':
			out, copied = append(append(out, text[copied:i]...), '\\'), i
		default:
			quoted, _ := json.Marshal(text) // cannot fail for a string
			return append(out[:start], quoted...)
		}
	}
	return append(append(out, text[copied:]...), '"')
}

var isPlain = func() (table [256]bool) {
	for char := ' '; char <= '~'; char++ {
		table[char] = !strings.ContainsRune(`"\<`, char)
	}
	return table
}()
