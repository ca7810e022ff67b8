package charset

import (
	"strings"
	"unicode"
)

// Printable keeps a server's text from steering the terminal that shows it.
func Printable(text string) string {
	return strings.Map(func(char rune) rune {
		if unicode.IsControl(char) && char != '\n' {
			return ' '
		}
		return char
	}, text)
}
