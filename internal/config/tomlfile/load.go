// Package tomlfile fills a struct from a TOML file, by the tags that package
// setting describes, and reports every fault at once with its key and line.
//
// No message repeats a value from the file, since any value may be a secret.
package tomlfile

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/scimgate/scimgate/internal/charset"
	"github.com/scimgate/scimgate/internal/setting"
)

// Target is a pointer to the struct to fill.
type Target interface {
	Validate() error
}

// Fault is one thing wrong with a file.
type Fault struct {
	// Line is 0, and Key is "", where they are not known.
	Line    int
	Key     string
	Message string
}

// Error holds all the faults of a file, in the order of their lines.
type Error struct {
	File   string
	Faults []Fault
}

func (e *Error) Error() string {
	lines := make([]string, len(e.Faults))
	for i, fault := range e.Faults {
		place := e.File
		if fault.Line > 0 {
			place += fmt.Sprintf(", line %d", fault.Line)
		}
		if fault.Key != "" {
			place += ": " + fault.Key
		}
		lines[i] = place + ": " + fault.Message
	}
	return strings.Join(lines, "\n")
}

// Load fills target from the file and validates it. It fails with an [*Error].
// Its warnings are about what target cannot see: secrets that it holds only as digests.
func Load(file string, target Target) (warnings setting.Problems, err error) {
	data, err := os.ReadFile(file)
	if err != nil {
		return nil, &Error{File: file, Faults: []Fault{{Message: "cannot be read: " + reason(err)}}}
	}
	return Parse(file, data, target)
}

// Parse is [Load] for the contents of a file.
func Parse(file string, data []byte, target Target) (warnings setting.Problems, err error) {
	text, err := plainText(data)
	if err != nil {
		return nil, &Error{File: file, Faults: []Fault{{Message: err.Error()}}}
	}
	var document map[string]any
	if err := toml.Unmarshal(text, &document); err != nil {
		return nil, &Error{File: file, Faults: []Fault{syntaxFault(text, err)}}
	}
	folder, err := filepath.Abs(filepath.Dir(file))
	if err != nil {
		return nil, &Error{File: file, Faults: []Fault{{Message: err.Error()}}}
	}
	outline, root := outlineOf(text), reflect.ValueOf(target).Elem()
	d := decoder{folder: folder, root: root.Type(), problems: outline.problems}
	d.decode("", document, root)
	d.validate(target)
	if len(d.problems) > 0 {
		return nil, &Error{File: file, Faults: outline.locate(d.problems)}
	}
	return d.warnings, nil
}

// validate adds the owners' problems, except about what could not be decoded:
// "is required" would mislead beside "must be text".
func (d *decoder) validate(target Target) {
	var problems setting.Problems
	problems.Nest("", target.Validate())
	for _, problem := range problems {
		if !slices.ContainsFunc(d.undecoded, func(key string) bool { return within(problem.Key, key) }) {
			d.problems = append(d.problems, problem)
		}
	}
}

// plainText undoes what editors do to a text: its encoding, mark and line ends.
func plainText(data []byte) ([]byte, error) {
	text, err := charset.ToUTF8(data, "")
	if err != nil {
		return nil, err
	}
	return []byte(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(text))), nil
}

// reason is the cause of a file error, without the file's name.
func reason(err error) string {
	if pathError, ok := errors.AsType[*os.PathError](err); ok {
		return pathError.Err.Error()
	}
	return err.Error()
}
