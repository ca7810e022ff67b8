package dit

import (
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Rule is the syntax of an attribute and the ways in which its values can be compared.
type Rule struct {
	// Key returns the form in which a value is compared, and whether the value is valid.
	Key                 func(value string) (key string, valid bool)
	Ordered, Substrings bool
}

// The rules that all servers have.
var (
	CaseIgnore = Rule{Key: func(value string) (string, bool) { return textKey(strings.ToLower(value), value) }, Substrings: true}
	CaseExact  = Rule{Key: func(value string) (string, bool) { return textKey(value, value) }}
	Octets     = Rule{Key: func(value string) (string, bool) { return value, true }}
	Integer    = Rule{Key: integerKey, Ordered: true}
	Time       = Rule{Key: timeKey, Ordered: true}
)

// Only returns the rule for just the values that valid accepts.
func (r Rule) Only(valid func(string) bool) Rule {
	key := r.Key
	r.Key = func(value string) (string, bool) {
		k, ok := key(value)
		return k, ok && valid(value)
	}
	return r
}

// After returns the rule for values that prepare has been applied to.
func (r Rule) After(prepare func(string) string) Rule {
	key := r.Key
	r.Key = func(value string) (string, bool) { return key(prepare(value)) }
	return r
}

// fragment returns the key of a part of a value. The padding keeps the spaces at its ends, which count there.
func (r Rule) fragment(part string) (string, bool) {
	key, valid := r.Key("0" + part + "0")
	return strings.TrimSuffix(strings.TrimPrefix(key, "0"), "0"), valid
}

func textKey(folded, value string) (string, bool) {
	words := strings.FieldsFunc(norm.NFKC.String(folded), func(r rune) bool { return r == ' ' })
	return strings.Join(words, " "), value != "" && utf8.ValidString(value)
}

// integerKey shifts and pads a number, so that keys sort as numbers do.
func integerKey(value string) (string, bool) {
	n, err := strconv.ParseInt(value, 10, 64)
	return fmt.Sprintf("%016x", uint64(n)^1<<63), err == nil //nolint:gosec // The wrap-around is the shift.
}

func timeKey(value string) (string, bool) {
	at, err := time.Parse("20060102150405Z0700", value)
	return at.UTC().Format("20060102150405.000000000"), err == nil
}
