package scim

import (
	"cmp"
	"math/big"
	"strings"
	"time"
	"unicode"
)

// Fold returns text in the form in which the attribute's values are compared.
// Unless the attribute is case-exact, letter case is dropped; spaces and accents always count.
func (a *Attribute) Fold(text string) string {
	if a.CaseExact {
		return text
	}
	for i := range len(text) {
		if text[i] >= 0x80 {
			return strings.Map(foldRune, text)
		}
	}
	return strings.ToLower(text)
}

// foldRune goes through upper case to join the forms of one letter, such as σ
// and ς. The Turkish ı and İ stay apart from i, as they do in directories.
func foldRune(char rune) rune {
	if char == 'ı' || char == 'İ' {
		return char
	}
	return unicode.ToLower(unicode.ToUpper(char))
}

// Compare orders two values of a simple attribute, as filters and sorting do.
// It reports false if either is not of the attribute's type.
func (a *Attribute) Compare(x, y Value) (order int, ok bool) {
	switch x := x.(type) {
	case Bool:
		y, ok := y.(Bool)
		return cmp.Compare(rank(x), rank(y)), ok
	case Number:
		y, _ := y.(Number)
		return compareNumbers(x, y)
	case String:
		y, ok := y.(String)
		if a.Type == TypeDateTime {
			return compareTimes(x, y)
		}
		return strings.Compare(a.Fold(string(x)), a.Fold(string(y))), ok
	default:
		return 0, false
	}
}

func rank(b Bool) int {
	if b {
		return 1
	}
	return 0
}

func compareNumbers(x, y Number) (int, bool) {
	const precision = 256 // bits; float64 would make large ids equal
	first, _, firstErr := big.ParseFloat(string(x), 10, precision, big.ToNearestEven)
	second, _, secondErr := big.ParseFloat(string(y), 10, precision, big.ToNearestEven)
	if firstErr != nil || secondErr != nil {
		return 0, false
	}
	return first.Cmp(second), true
}

func compareTimes(x, y String) (int, bool) {
	first, firstErr := time.Parse(time.RFC3339, string(x))
	second, secondErr := time.Parse(time.RFC3339, string(y))
	return first.Compare(second), firstErr == nil && secondErr == nil
}
