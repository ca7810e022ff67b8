// Package dn compares, takes apart and builds distinguished names.
package dn

import (
	"slices"
	"strings"
	"unicode"

	"github.com/go-ldap/ldap/v3"
	"golang.org/x/text/unicode/norm"
)

// Part is one attribute and value of an RDN.
type Part struct {
	Attribute, Value string
}

// RDN is the first component of a name. It seldom has more than one part.
type RDN []Part

func (r RDN) String() string {
	parts := make([]string, len(r))
	for i, part := range r {
		parts[i] = part.Attribute + "=" + escape(part.Value)
	}
	return strings.Join(parts, "+")
}

// Under returns the name of the entry that has this RDN below parent.
func (r RDN) Under(parent string) string {
	return r.String() + "," + parent
}

// Value returns the RDN's value of an attribute, or "".
func (r RDN) Value(attribute string) string {
	for _, part := range r {
		if strings.EqualFold(part.Attribute, attribute) {
			return part.Value
		}
	}
	return ""
}

// escape adds to what go-ldap escapes: AD refuses a bare "=", and slapd drops bare white space at either end.
func escape(value string) string {
	return extraEscapes.Replace(ldap.EscapeDN(value))
}

var extraEscapes = strings.NewReplacer("=", `\3D`, "\n", `\0A`, "\r", `\0D`, "\t", `\09`)

// IsValid reports whether name is a DN other than the empty one.
func IsValid(name string) bool {
	parsed, err := ldap.ParseDN(name)
	return err == nil && len(parsed.RDNs) > 0
}

// Split returns a name's RDN and its parent. The RDN is nil if the name is malformed.
func Split(name string) (rdn RDN, parent string) {
	end := 0
	for ; end < len(name) && name[end] != ','; end++ {
		if name[end] == '\\' {
			end++
		}
	}
	if end < len(name) {
		name, parent = name[:end], strings.TrimLeft(name[end+1:], " ")
	}
	if parsed, err := ldap.ParseDN(name); err == nil && len(parsed.RDNs) == 1 {
		for _, part := range parsed.RDNs[0].Attributes {
			rdn = append(rdn, Part{part.Type, part.Value})
		}
	}
	return rdn, parent
}

// Domain returns the DNS name that a name's dc components spell.
func Domain(name string) string {
	var labels []string
	for name != "" {
		var rdn RDN
		if rdn, name = Split(name); rdn.Value("dc") != "" {
			labels = append(labels, strings.ToLower(rdn.Value("dc")))
		}
	}
	return strings.Join(labels, ".")
}

// Key returns text that is the same for the usual spellings of one name, and for no other name.
func Key(name string) string {
	if isPlain(name) {
		return strings.ToLower(name)
	}
	parsed, err := ldap.ParseDN(name)
	if err != nil {
		return name
	}
	rdns := make([]string, len(parsed.RDNs))
	for i, rdn := range parsed.RDNs {
		parts := make([]string, len(rdn.Attributes))
		for j, part := range rdn.Attributes {
			parts[j] = strings.ToLower(part.Type) + "=" + keyEscapes.Replace(foldSurely(part.Value))
		}
		slices.Sort(parts)
		rdns[i] = strings.Join(parts, "+")
	}
	return strings.Join(rdns, ",")
}

var keyEscapes = strings.NewReplacer(`\`, `\5c`, ",", `\2c`, "+", `\2b`)

// isPlain spares most names the parser, which would dominate the reading of a large group.
func isPlain(name string) bool {
	const separators = " ,="
	for i := range len(name) {
		switch c := name[i]; {
		case c < ' ' || c > '~' || c == '\\' || c == '+' || c == '"' || c == '#' || c == ';':
			return false
		case c == ' ' && (i == 0 || i == len(name)-1):
			return false
		case c == ' ' && (strings.IndexByte(separators, name[i-1]) >= 0 || strings.IndexByte(separators, name[i+1]) >= 0):
			return false
		}
	}
	return true
}

// foldSurely drops only what every directory ignores, as two entries with one key would pass for each other.
func foldSurely(value string) string {
	words := strings.FieldsFunc(norm.NFC.String(value), func(c rune) bool { return c == ' ' })
	return strings.Map(func(c rune) rune {
		if FoldsAlike(c) {
			return unicode.ToLower(c)
		}
		return c
	}, strings.Join(words, " "))
}

// everydayLetters have had the same two cases in every version of Unicode. Servers carry old tables.
var everydayLetters = &unicode.RangeTable{R16: []unicode.Range16{
	{Lo: 'A', Hi: 0x017e, Stride: 1},    // Latin
	{Lo: 0x0386, Hi: 0x03ce, Stride: 1}, // Greek
	{Lo: 0x0400, Hi: 0x045f, Stride: 1}, // Cyrillic
	{Lo: 0x1ea0, Hi: 0x1ef9, Stride: 1}, // Vietnamese
}}

// FoldsAlike reports whether SCIM and every directory agree on a letter's other case.
func FoldsAlike(c rune) bool {
	return unicode.Is(everydayLetters, c) && !strings.ContainsRune("ßıİΣσς", c)
}

// Fold drops from a value all that some directory ignores: letter case, Unicode form and extra white space.
func Fold(value string) string {
	return strings.Join(strings.Fields(strings.ToLower(norm.NFKC.String(value))), " ")
}

// Equal reports whether a and b name the same entry.
func Equal(a, b string) bool {
	return a == b || Key(a) == Key(b)
}

// Within reports whether name is base or lies below it.
func Within(name, base string) bool {
	return KeyWithin(Key(name), Key(base))
}

// KeyWithin is [Within] for the results of [Key].
func KeyWithin(name, base string) bool {
	rest, ok := strings.CutSuffix(name, base)
	return ok && (rest == "" || base == "" || rest[len(rest)-1] == ',')
}
