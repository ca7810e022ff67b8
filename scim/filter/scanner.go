package filter

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/scimgate/scimgate/internal/jsontext"
	"github.com/scimgate/scimgate/scim"
)

type tokenKind int

const (
	endOfText tokenKind = iota
	word
	quoted
	punctuation
	// unfinished is a string with no closing quote or with a bad escape.
	unfinished
)

type token struct {
	kind tokenKind
	// text is decoded if the token is quoted.
	text   string
	offset int
}

// is compares a keyword or a punctuation mark, in any letter case.
func (t token) is(text string) bool {
	return (t.kind == word || t.kind == punctuation) && strings.EqualFold(t.text, text)
}

const punctuationMarks = "()[]"

// scanner splits a filter into tokens, and looks one ahead.
type scanner struct {
	text   string
	offset int
	next   token
}

func newScanner(text string) *scanner {
	s := &scanner{text: text}
	s.take()
	return s
}

// take returns the next token and moves on.
func (s *scanner) take() token {
	taken := s.next
	rest := strings.TrimLeftFunc(s.text[s.offset:], unicode.IsSpace)
	start := len(s.text) - len(rest)
	var length int
	s.next, length = scan(rest)
	s.next.offset, s.offset = start, start+length
	return taken
}

// accept takes the next token if it is the given one.
func (s *scanner) accept(text string) bool {
	if !s.next.is(text) {
		return false
	}
	s.take()
	return true
}

// position counts characters from 1.
func (s *scanner) position(t token) int {
	return utf8.RuneCountInString(s.text[:t.offset]) + 1
}

func scan(rest string) (_ token, length int) {
	switch {
	case rest == "":
		return token{kind: endOfText}, 0
	case strings.IndexByte(punctuationMarks, rest[0]) >= 0:
		return token{kind: punctuation, text: rest[:1]}, 1
	case rest[0] == '"':
		return scanQuoted(rest)
	}
	length = strings.IndexFunc(rest, func(char rune) bool {
		return unicode.IsSpace(char) || strings.ContainsRune(punctuationMarks+`"`, char)
	})
	if length < 0 {
		length = len(rest)
	}
	return token{kind: word, text: rest[:length]}, length
}

func scanQuoted(rest string) (_ token, length int) {
	for i := 1; i < len(rest); i++ {
		switch rest[i] {
		case '\\':
			i++
		case '"':
			return unquote(rest[:i+1]), i + 1
		}
	}
	return token{kind: unfinished}, len(rest)
}

func unquote(literal string) token {
	if !strings.Contains(literal, `\`) {
		return token{kind: quoted, text: literal[1 : len(literal)-1]}
	}
	decoded, _ := jsontext.Parse([]byte(literal), 0)
	if text, ok := decoded.(scim.String); ok {
		return token{kind: quoted, text: string(text)}
	}
	return token{kind: unfinished}
}
