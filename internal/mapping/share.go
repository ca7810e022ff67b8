package mapping

import (
	"slices"
	"strings"
)

// share is the part of a field that one rule owns: the values with its prefix.
type share struct {
	key    string
	field  string
	prefix string
	writes bool
	// longerPrefixes mark the values of other rules in the same field.
	longerPrefixes []string
}

func (s *share) owns(stored string) bool {
	begins := func(prefix string) bool { return strings.HasPrefix(stored, prefix) }
	return begins(s.prefix) && !slices.ContainsFunc(s.longerPrefixes, begins)
}

// of returns the share's part of a field's values, without the prefix.
func (s *share) of(values []string) []string {
	if s.prefix == "" && s.longerPrefixes == nil {
		return values
	}
	var own []string
	for _, stored := range values {
		if s.owns(stored) {
			own = append(own, stored[len(s.prefix):])
		}
	}
	return own
}

// replace returns a field's values with the share's part exchanged for own.
func (s *share) replace(values, own []string) []string {
	replaced := slices.DeleteFunc(slices.Clone(values), s.owns)
	for _, text := range own {
		replaced = append(replaced, s.prefix+text)
	}
	return replaced
}
