// Package setting holds what the packages that own a part of the configuration share.
//
// Each describes its keys as a struct in which the zero value of a field means
// its default. Package config fills the struct by its `toml` tags:
//
//	toml:"name"             text, boolean, number, time.Duration ("10s"), time.Time, list, table or map
//	toml:"name,secret"      a string, also given as name_file or name_env
//	toml:"name,digest"      a [Digest], given as name, name_file, name_env or name_sha256
//	toml:"name,path"        a file name, made absolute from the config file's folder
//	toml:"name,contents"    a []byte: the contents of the named file
//	toml:"name,shorthand"   a lone value in place of the struct's table sets this field
//
// The keys of an embedded struct stand in the outer table. A pointer stays nil
// if its key is absent. The owner's Validate method returns [Problems].
package setting

import (
	"errors"
	"fmt"
	"strings"
)

// Problem is a fault in the configuration.
type Problem struct {
	// Key is relative to the table that was validated, such as `credentials[0].token`.
	Key     string
	Message string
}

// Problems collects faults, so that all are reported together.
type Problems []Problem

// Add records a fault at key. The message continues the key, as in "must be positive".
func (p *Problems) Add(key, format string, args ...any) {
	*p = append(*p, Problem{Key: key, Message: fmt.Sprintf(format, args...)})
}

// Nest records the faults of the table at key, which is "" for an embedded one.
func (p *Problems) Nest(key string, err error) {
	nested, ok := errors.AsType[Problems](err)
	if !ok && err != nil {
		p.Add(key, "%v", err)
	}
	for _, problem := range nested {
		problem.Key = strings.Trim(key+"."+problem.Key, ".")
		*p = append(*p, problem)
	}
}

// Err returns p as an error, or nil if it is empty.
func (p Problems) Err() error {
	if len(p) == 0 {
		return nil
	}
	return p
}

func (p Problems) Error() string {
	lines := make([]string, len(p))
	for i, problem := range p {
		lines[i] = problem.Key + ": " + problem.Message
	}
	return strings.Join(lines, "\n")
}
