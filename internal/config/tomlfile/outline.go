package tomlfile

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/scimgate/scimgate/internal/setting"
)

// outline holds what decoding loses: where each key stands, and how its value was spelled.
type outline struct {
	text     []byte
	newlines []int
	lines    map[string]int
	// lengths counts the tables of each [[list]] so far.
	lengths  map[string]int
	problems setting.Problems
}

// outlineOf reads a document that is known to be valid TOML.
func outlineOf(text []byte) *outline {
	o := &outline{text: text, lines: map[string]int{}, lengths: map[string]int{}}
	for offset, c := range text {
		if c == '\n' {
			o.newlines = append(o.newlines, offset)
		}
	}
	var parser unstable.Parser
	parser.Reset(text)
	for table := ""; parser.NextExpression(); {
		if node := parser.Expression(); node.Kind == unstable.KeyValue {
			o.value(o.key(table, node), node.Value())
		} else {
			table = o.key("", node)
		}
	}
	return o
}

// key notes each part of a node's dotted key, and returns the whole.
func (o *outline) key(key string, node *unstable.Node) string {
	for parts := node.Key(); parts.Next(); {
		key = child(key, string(parts.Node().Data))
		o.note(key, parts.Node())
		if node.Kind == unstable.ArrayTable && parts.IsLast() {
			o.lengths[key]++
		}
		if length := o.lengths[key]; length > 0 {
			key = fmt.Sprintf("%s[%d]", key, length-1)
			o.note(key, parts.Node())
		}
	}
	return key
}

func (o *outline) value(key string, node *unstable.Node) {
	switch node.Kind {
	case unstable.InlineTable:
		for members := node.Children(); members.Next(); {
			o.value(o.key(key, members.Node()), members.Node().Value())
		}
	case unstable.Array:
		for i, elements := 0, node.Children(); elements.Next(); i++ {
			element := fmt.Sprintf("%s[%d]", key, i)
			o.note(element, elements.Node())
			o.value(element, elements.Node())
		}
	case unstable.String:
		o.checkEscapes(key, node)
	default:
	}
}

// checkEscapes catches the backslashes that TOML accepts but the writer did not
// mean: "CORP\tom" holds a tab, and "C:\new" a line break.
func (o *outline) checkEscapes(key string, node *unstable.Node) {
	raw := o.text[node.Raw.Offset:][:node.Raw.Length]
	escaped := bytes.HasPrefix(raw, []byte(`"`)) && !bytes.HasPrefix(raw, []byte(`"""`)) && bytes.ContainsRune(raw, '\\')
	if escaped && bytes.ContainsFunc(node.Data, unicode.IsControl) {
		o.problems.Add(key, `%s; text of several lines goes in """triple quotes"""`, backslashAdvice)
	}
}

func (o *outline) note(key string, node *unstable.Node) {
	if _, noted := o.lines[key]; !noted && node.Raw.Length > 0 {
		before, _ := slices.BinarySearch(o.newlines, int(node.Raw.Offset))
		o.lines[key] = before + 1
	}
}

// locate gives each problem its line, and sorts them by it.
func (o *outline) locate(problems setting.Problems) []Fault {
	faults := make([]Fault, len(problems))
	for i, problem := range problems {
		faults[i] = Fault{Line: o.line(problem.Key), Key: problem.Key, Message: problem.Message}
	}
	slices.SortStableFunc(faults, func(a, b Fault) int { return a.Line - b.Line })
	return faults
}

// line finds a key under any of its spellings, or else the table that lacks it.
func (o *outline) line(key string) int {
	for ; key != ""; key = key[:max(0, strings.LastIndexAny(key, ".["))] {
		for _, suffix := range []string{"", fromFile, fromEnv, asDigest} {
			if line, ok := o.lines[key+suffix]; ok {
				return line
			}
		}
	}
	return 0
}
