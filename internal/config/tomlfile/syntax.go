package tomlfile

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

const backslashAdvice = `a backslash in double quotes starts an escape; ` +
	`put a DN, a Windows path or DOMAIN\user in 'single quotes', or double each backslash`

// causes explains the usual syntax errors. The first whose patterns match the
// parser's message and the line at fault applies.
var causes = []struct {
	message, line *regexp.Regexp
	advice        string
}{
	{regexp.MustCompile(`already|defined`), anything, ""},
	{regexp.MustCompile(`escape`), anything, backslashAdvice},
	{anything, regexp.MustCompile(`[“”„‘’‚«»]`), `has smart quotes, as a word processor writes them; retype them as straight quotes (")`},
	{regexp.MustCompile(`basic string`), regexp.MustCompile(`\\"\s*(#.*)?$`), backslashAdvice},
	{anything, regexp.MustCompile(`[\x{a0}\x{2000}-\x{200f}\x{202f}\x{2060}\x{3000}\x{feff}]`),
		"has a no-break or invisible space, as pasted from a web page; retype the line"},
	{regexp.MustCompile(`new lines|unterminated`), anything, "a quote is not closed"},
	{anything, regexp.MustCompile("^\\s*```"), "is the fence of a Markdown block; remove it"},
	{anything, regexp.MustCompile(`^\s*(;|//)`), "a comment starts with #"},
	{anything, regexp.MustCompile(`^\s*[\w.-]+\s*:`), "is not TOML; write key = value"},
	{anything, regexp.MustCompile(`=\s*(#.*)?$`), "a value is missing"},
	{anything, regexp.MustCompile(`(?i)=\s*(true|false|yes|no|on|off)\s*(#.*)?$`), "a boolean is true or false, in lower case"},
	{anything, regexp.MustCompile(`^[^=]*=\s*[^\s"'\[{]`), `text and durations go in quotes, as in "30s"`},
}

var (
	anything = regexp.MustCompile(``)
	// The parser quotes the character at fault, which may be part of a secret.
	quotedCharacter = regexp.MustCompile(`( but got|:)? U\+[0-9A-F]+( '.+')?`)
	leadingKey      = regexp.MustCompile(`^\s*([a-z0-9_.]+)\s+=`)
)

// syntaxFault explains an error of the parser, without the excerpt that it offers.
func syntaxFault(text []byte, err error) Fault {
	message := quotedCharacter.ReplaceAllString(strings.TrimPrefix(err.Error(), "toml: "), "")
	syntax, ok := errors.AsType[*toml.DecodeError](err)
	if !ok {
		return Fault{Message: message}
	}
	row, column := syntax.Position()
	line := strings.Split(string(text), "\n")[row-1]
	fault := Fault{Line: row, Message: fmt.Sprintf("%s (column %d)", message, column)}
	if key := leadingKey.FindStringSubmatch(line); key != nil {
		fault.Key = key[1]
	}
	for _, cause := range causes {
		if cause.message.MatchString(message) && cause.line.MatchString(line) {
			if cause.advice != "" {
				fault.Message = cause.advice
			}
			break
		}
	}
	return fault
}
