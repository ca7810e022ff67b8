package mapping

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/scimgate/scimgate/internal/literal"
	"github.com/scimgate/scimgate/scim"
)

// Template makes text from a resource's attributes:
//
//	{name.givenName|initial}. {name.familyName} || {userName|local|lower}
//
// The result is the first alternative whose attributes all have a value.
// A doubled brace stands for itself.
type Template struct {
	alternatives [][]segment
}

// segment is literal text, or an attribute with the functions to apply to it.
type segment struct {
	literal   string
	path      scim.Path
	functions []func(string) string
}

var (
	templateToken     = regexp.MustCompile(`\{\{|\}\}|\{[^{}]*\}|[^{}]+|.`)
	templateFunctions = map[string]func(string) string{
		"lower": strings.ToLower,
		"upper": strings.ToUpper,
		"initial": func(text string) string {
			_, size := utf8.DecodeRuneInString(text)
			return text[:size]
		},
		"local": func(text string) string {
			local, _, _ := strings.Cut(text, "@")
			return local
		},
	}
)

// ParseTemplate checks a template against the attributes that are mapped.
func ParseTemplate(text string, mapped *scim.ResourceType) (*Template, error) {
	if text == "" {
		return nil, errors.New("needs a value")
	}
	template := &Template{}
	for alternative := range strings.SplitSeq(text, " || ") {
		var segments []segment
		for _, token := range templateToken.FindAllString(alternative, -1) {
			parsed, err := parseSegment(token, mapped)
			if err != nil {
				return nil, err
			}
			segments = append(segments, parsed)
		}
		template.alternatives = append(template.alternatives, segments)
	}
	return template, nil
}

func parseSegment(token string, mapped *scim.ResourceType) (segment, error) {
	switch {
	case token == "{{" || token == "}}":
		return segment{literal: token[:1]}, nil
	case token == "{" || token == "}":
		return segment{}, fmt.Errorf("has an unmatched %s; double a brace that is meant as text", token)
	case token[0] != '{':
		return segment{literal: token}, nil
	}
	words := strings.Split(strings.ReplaceAll(token[1:len(token)-1], " ", ""), "|")
	path, attribute := mapped.Resolve(words[0])
	if attribute != nil && attribute.Sub("value") != nil {
		path, attribute = path.Child("value"), attribute.Sub("value")
	}
	if attribute == nil || attribute.Type == scim.TypeComplex || alwaysNative[path.Parent()] || path == scim.PathID || path.Name == "meta" {
		return segment{}, fmt.Errorf("uses {%s}, which is not a mapped attribute with a simple value", words[0])
	}
	parsed := segment{path: path}
	for _, name := range words[1:] {
		function, ok := templateFunctions[name]
		if !ok {
			return segment{}, fmt.Errorf("uses the function %q; there are lower, upper, initial and local", name)
		}
		parsed.functions = append(parsed.functions, function)
	}
	return parsed, nil
}

// Render returns "" if no alternative has all its attributes.
func (t *Template) Render(attributes scim.Object) string {
	for _, segments := range t.alternatives {
		if text, complete := render(segments, attributes); complete {
			return text
		}
	}
	return ""
}

func render(segments []segment, attributes scim.Object) (text string, complete bool) {
	var out strings.Builder
	for _, s := range segments {
		part := s.literal
		if part == "" {
			if part = mainText(attributes, s.path); part == "" {
				return "", false
			}
		}
		for _, function := range s.functions {
			part = function(part)
		}
		out.WriteString(part)
	}
	return out.String(), true
}

// mainText takes the most important value of a multi-valued attribute.
func mainText(attributes scim.Object, path scim.Path) string {
	elements, isList := attributes.Get(path.Parent()).(scim.List)
	switch {
	case !isList || len(elements) == 0:
		return literal.Text(attributes.Get(path))
	case path.Sub == "":
		return literal.Text(elements[0])
	default:
		return literal.Text(byImportance(elements)[0][path.Sub])
	}
}
