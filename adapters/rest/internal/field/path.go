// Package field reads and writes places in JSON documents.
package field

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/internal/literal"
	"github.com/scimgate/scimgate/scim"
)

// Path names a place in a JSON object:
//
//	name.first                 a member of a nested object
//	aliases[]                  the elements of an array
//	emails[].address           a member of each element
//	phones[kind=cell].number   a member of the element that has that kind
//
// A backslash makes the next character part of the name. The zero Path is the document itself.
type Path struct {
	text  string
	steps []step
}

type step struct {
	name    string
	inArray bool
	// key, unless "", picks the element whose member of that name has the value.
	key, value string
}

var (
	stepSyntax = regexp.MustCompile(`^((?:[^.\[\]\\]|\\.)+)(\[(?:([^=\[\]]+)=([^\[\]]+))?\])?(\.|$)`)
	escaped    = regexp.MustCompile(`\\(.)`)
	errSyntax  = errors.New(`must name a JSON field, as in "name.first", "aliases[]" or "phones[kind=cell].number"`)
)

// Parse reads a path. Its error continues the config key.
func Parse(text string) (Path, error) {
	path := Path{text: text}
	for rest := text; rest != ""; {
		match := stepSyntax.FindStringSubmatch(rest)
		if match == nil {
			return Path{}, errSyntax
		}
		rest = rest[len(match[0]):]
		next := step{name: escaped.ReplaceAllString(match[1], "$1"), inArray: match[2] != "", key: match[3], value: match[4]}
		if rest == "" && (match[5] == "." || next.key != "") {
			return Path{}, errSyntax
		}
		path.steps = append(path.steps, next)
	}
	return path, nil
}

// Of returns the path through the members of these names.
func Of(names ...string) Path {
	path := Path{text: strings.Join(names, ".")}
	for _, name := range names {
		path.steps = append(path.steps, step{name: name})
	}
	return path
}

func (p Path) String() string {
	return p.text
}

// IsSet reports whether the path names a place within the document.
func (p Path) IsSet() bool {
	return len(p.steps) > 0
}

// IsList reports whether the place can hold several values.
func (p Path) IsList() bool {
	return slices.ContainsFunc(p.steps, step.takesAll)
}

// Leaf returns the last name of the path.
func (p Path) Leaf() string {
	if !p.IsSet() {
		return ""
	}
	return p.steps[len(p.steps)-1].name
}

func (s step) takesAll() bool {
	return s.inArray && s.key == ""
}

func (s step) picks(element scim.Value) bool {
	object, _ := element.(scim.Object)
	return s.key == "" || strings.EqualFold(literal.Text(object[s.key]), s.value)
}

// Lookup returns what is at the path, and whether the place is there, if only with null.
func (p Path) Lookup(document scim.Value) (scim.Value, bool) {
	return lookup(p.steps, document)
}

// Get returns what is at the path, or nil.
func (p Path) Get(document scim.Value) scim.Value {
	value, _ := lookup(p.steps, document)
	return value
}

func lookup(steps []step, value scim.Value) (scim.Value, bool) {
	for i, s := range steps {
		object, _ := value.(scim.Object)
		var found bool
		if value, found = object[s.name]; !found {
			return nil, false
		}
		elements := scim.Elements(value)
		switch {
		case s.takesAll() && i < len(steps)-1:
			return gather(steps[i+1:], elements), true
		case s.key != "":
			at := slices.IndexFunc(elements, s.picks)
			if at < 0 {
				return nil, false
			}
			value = elements[at]
		}
	}
	return value, true
}

func gather(steps []step, elements scim.List) scim.List {
	values := scim.List{}
	for _, element := range elements {
		value, _ := lookup(steps, element)
		values = append(values, scim.Elements(value)...)
	}
	return values
}

// Text returns the text of the string, number or boolean at the path, or "".
// An unset path has none.
func (p Path) Text(document scim.Value) string {
	if !p.IsSet() {
		return ""
	}
	return literal.Text(p.Get(document))
}

// Texts returns the texts of the simple values at the path.
func (p Path) Texts(document scim.Value) []string {
	var texts []string
	for _, value := range scim.Elements(p.Get(document)) {
		if text := literal.Text(value); text != "" {
			texts = append(texts, text)
		}
	}
	return texts
}
