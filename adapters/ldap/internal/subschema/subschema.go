// Package subschema reads a server's account of its attributes and classes (RFC 4512, section 4).
package subschema

import (
	"regexp"
	"slices"
	"strings"

	"github.com/scimgate/scimgate/adapters/ldap/internal/directory"
)

// Fields lists the attributes that [Parse] needs.
var Fields = []string{"attributeTypes", "objectClasses", "dITContentRules"}

// Schema finds definitions by any of their names, in any letter case.
type Schema struct {
	attributes, classes, contentRules map[string]Definition
}

// Definition holds the values of each keyword. A keyword that stands alone has none.
type Definition map[string][]string

// Name is the name by which the server calls what is defined.
func (d Definition) Name() string {
	return d["NAME"][0]
}

// Is reports whether the definition has a keyword, such as SINGLE-VALUE.
func (d Definition) Is(keyword string) bool {
	_, has := d[keyword]
	return has
}

// Parse reads a subschema entry.
func Parse(entry *directory.Entry) *Schema {
	return &Schema{
		attributes:   byName(entry.Values("attributeTypes")),
		classes:      byName(entry.Values("objectClasses")),
		contentRules: byName(entry.Values("dITContentRules")),
	}
}

// Attribute returns nil for an unknown one.
func (s *Schema) Attribute(name string) Definition {
	return s.attributes[strings.ToLower(name)]
}

// Inherited returns an attribute's value of a keyword, or else that of its nearest supertype, or "".
func (s *Schema) Inherited(name, keyword string) string {
	const maxDepth = 8 // A schema could have a circle.
	for range maxDepth {
		attribute := s.Attribute(name)
		if values := attribute[keyword]; len(values) > 0 {
			return values[0]
		}
		name = strings.Join(attribute["SUP"], "")
	}
	return ""
}

// Class returns nil for an unknown one.
func (s *Schema) Class(name string) Definition {
	return s.classes[strings.ToLower(name)]
}

// AttributeNames lists all attributes, in order.
func (s *Schema) AttributeNames() []string {
	return names(s.attributes)
}

// ClassNames lists all classes, in order.
func (s *Schema) ClassNames() []string {
	return names(s.classes)
}

// Required lists the attributes that an entry of the classes must have.
func (s *Schema) Required(classes ...string) []string {
	return s.gather(classes, "MUST")
}

// Allows reports whether an entry of the classes may have the attribute.
func (s *Schema) Allows(attribute Definition, classes ...string) bool {
	isOperational := attribute.Is("USAGE") && !slices.Contains(attribute["USAGE"], "userApplications")
	isExtensible := slices.ContainsFunc(classes, func(class string) bool { return strings.EqualFold(class, "extensibleObject") })
	return isOperational || isExtensible || slices.Contains(s.gather(classes, "MUST", "MAY"), attribute.Name())
}

// gather follows superclasses, and the content rules in which AD lists what its auxiliary classes add.
func (s *Schema) gather(classes []string, keywords ...string) (attributes []string) {
	seen := map[string]bool{}
	for pending := slices.Clone(classes); len(pending) > 0; pending = pending[1:] {
		class := strings.ToLower(pending[0])
		if seen[class] {
			continue
		}
		seen[class] = true
		pending = append(pending, s.classes[class]["SUP"]...)
		for _, keyword := range keywords {
			for _, name := range slices.Concat(s.classes[class][keyword], s.contentRules[class][keyword]) {
				if attribute := s.Attribute(name); attribute != nil {
					attributes = append(attributes, attribute.Name())
				}
			}
		}
	}
	slices.Sort(attributes)
	return slices.Compact(attributes)
}

func names(definitions map[string]Definition) []string {
	var all []string
	for _, definition := range definitions {
		all = append(all, definition.Name())
	}
	slices.Sort(all)
	return slices.Compact(all)
}

func byName(texts []string) map[string]Definition {
	definitions := make(map[string]Definition, len(texts))
	for _, text := range texts {
		definition := parse(text)
		for _, name := range definition["NAME"] {
			definitions[strings.ToLower(name)] = definition
		}
	}
	return definitions
}

var (
	token = regexp.MustCompile(`'[^']*'|[()]|[^\s()$']+`)
	flags = []string{"OBSOLETE", "SINGLE-VALUE", "COLLECTIVE", "NO-USER-MODIFICATION", "ABSTRACT", "STRUCTURAL", "AUXILIARY"}
)

// parse reads `( OID KEYWORD value KEYWORD ( value $ value ) FLAG )`.
func parse(text string) Definition {
	definition := Definition{}
	tokens := token.FindAllString(text, -1)
	keyword, isInList := "", false
	for _, word := range tokens[min(2, len(tokens)):] {
		switch {
		case word == "(":
			isInList = true
		case word == ")":
			keyword, isInList = "", false
		case keyword != "":
			definition[keyword] = append(definition[keyword], strings.Trim(word, "'"))
			if !isInList {
				keyword = ""
			}
		case slices.Contains(flags, word):
			definition[word] = nil
		default:
			keyword = word
		}
	}
	return definition
}
